# @package _global_
# Checks each algorithm against brute force, on small random databases. Nothing is recorded.
experiment:
  conformance:
    cases: 300
    seed: 0
timeout: 60 # for each case
hydra:
  sweeper:
    params:
      algorithm: ${subject}
