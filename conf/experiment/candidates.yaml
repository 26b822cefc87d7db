# @package _global_
# Candidates, SSSR and the final threshold against k.
experiment:
  candidates:
    datasets: bible,leviathan,sign,yoochoose,kosarak,syn80k
    algorithms: tkus,tkhus_span
    k: ${dataset.k}
hydra:
  sweeper:
    params:
      dataset: ${experiment.candidates.datasets}
      algorithm: ${experiment.candidates.algorithms},${subject},${baseline}
