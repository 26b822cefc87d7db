# @package _global_
# Checks each algorithm against brute force, on random databases, and records the outcome.
experiment:
  conformance:
    cases: 300
    seed: 0
timeout: 60 # for each case
hydra:
  sweeper:
    params:
      algorithm: ${subject}
