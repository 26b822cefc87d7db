"""A sweep, from its command line to its records.

`command_line` and `grid` turn the keys into one `config` for each combination of the swept values.
`job` says what each asks for, `preparing` gets its data, and `plan` lists the runs, in rounds.
`running` makes each round or finds it recorded, here or through `launching`. `exact_answers` then
checks each run's patterns, and `conformance` tries each miner that we do not ship.
"""
