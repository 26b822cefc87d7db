# @package _global_
# The table of dataset features. Nothing is mined.
experiment:
  datasets:
    datasets: bible,leviathan,sign,yoochoose,kosarak,syn80k,syn10k
    algorithms: tkus
    k: []
hydra:
  sweeper:
    params:
      dataset: ${experiment.datasets.datasets}
      algorithm: ${experiment.datasets.algorithms}
