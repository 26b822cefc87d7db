# @package _global_
# The default: TKUS against its baseline.
experiment:
  compare:
    datasets: demo
    algorithms: tkus,tkhus_span
    k: ${dataset.k}
hydra:
  sweeper:
    params:
      dataset: ${experiment.compare.datasets}
      algorithm: ${experiment.compare.algorithms}
