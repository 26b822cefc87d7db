_target_: baselines.TKHUSSpan
search: hybrid
memory_budget_mb: 64
