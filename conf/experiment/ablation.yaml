# @package _global_
# TKUS without each of its strategies.
experiment:
  ablation:
    datasets: bible,leviathan,sign,yoochoose,kosarak,syn80k
    algorithms: tkus,tkus_no_sur,tkus_no_tde,tkus_no_eui
    k: ${dataset.ablation_k}
hydra:
  sweeper:
    params:
      dataset: ${experiment.ablation.datasets}
      algorithm: ${experiment.ablation.algorithms}
