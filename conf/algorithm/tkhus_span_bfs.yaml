_target_: baselines.TKHUSSpan
search: bfs
