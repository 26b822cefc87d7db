"""A sweep, from its command line to its records.

`command_line` and `grid` turn the keys into one config for each combination of the swept values.
`job` checks each config, `preparing` gets its data, and `plan` lists the runs, in rounds. `running`
makes each round, here or through `launching`, unless `reuse` finds it recorded. `checking` then
compares each run's patterns with an exact answer.
"""
