# @package _global_
# The default: the subject against its baseline.
experiment:
  compare:
    datasets: demo
    algorithms: ${subject},${baseline}
    k: ${dataset.k}
hydra:
  sweeper:
    params:
      dataset: ${experiment.compare.datasets}
      algorithm: ${experiment.compare.algorithms}
