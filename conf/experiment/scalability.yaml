# @package _global_
# Runtime and memory on whole copies of a dataset.
experiment:
  scalability:
    datasets: syn10k
    algorithms: tkus,tkhus_span,tkus_plus
    k: 500
    copies: [1, 2, 4, 6, 8, 10, 12]
hydra:
  sweeper:
    params:
      dataset: ${experiment.scalability.datasets}
      algorithm: ${experiment.scalability.algorithms},${subject},${baseline}
