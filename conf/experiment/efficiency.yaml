# @package _global_
# Runtime and memory against k.
experiment:
  efficiency:
    datasets: bible,leviathan,sign,yoochoose,kosarak,syn80k
    algorithms: tkus,tkhus_span,tkus_plus
    k: ${dataset.k}
hydra:
  sweeper:
    params:
      dataset: ${experiment.efficiency.datasets}
      algorithm: ${experiment.efficiency.algorithms},${subject},${baseline}
