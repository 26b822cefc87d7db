# @package _global_
# The whole study. Each pair of dataset and algorithm runs in the parts that list both.
defaults:
  - datasets
  - ablation
  - candidates
  - efficiency
  - scalability
  - _self_

timeout: 10800 # the paper's three hours
hydra:
  sweeper:
    params:
      dataset: ${experiment.datasets.datasets}
      algorithm: ${experiment.ablation.algorithms},tkhus_span,tkus_plus,${subject},${baseline}
