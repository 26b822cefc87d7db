_target_: baselines.TKHUSSpan
search: dfs
