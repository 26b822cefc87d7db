# hydra/launcher=slurm. This config has not met a real cluster: try it on dataset=example first.
# The checkout, the data and results_dir must be on a file system that the nodes share.
defaults:
  - submitit_slurm

partition: null
cpus_per_task: 2 # one mines, and one watches
mem_gb: 32 # memory_limit_mb defaults to a share of this
timeout_min: 1440 # for a job, which holds several runs. It may not be shorter than timeout
array_parallelism: 32
additional_parameters:
  exclusive: true # runs that share a node disturb each other's times
