defaults:
  - _self_
  - dataset: demo
  - algorithm: tkus
  - experiment: compare
  - override hydra/hydra_logging: disabled
  - override hydra/job_logging: disabled

k: null # null takes the experiment's values, which are the paper's
timeout: 3600 # seconds to load and mine, for each run
memory_limit_mb: null # null is 80% of the machine's memory
repeats: 1
force: false # run again what is already recorded
redraw: false # only redraw the tables, figures and report from the records
stand_in: false # replace each published dataset with a generated one of its shape
download: true
data_url: https://raw.githubusercontent.com/DSI-Lab1/HUSPM/8b1f5f04c941fc2f7f4a0c14ae143d6bc67ffa4a/datasets
results_dir: results

subject: tkus # the algorithm whose claims are judged
baseline: tkhus_span # SSSR and speed-ups are taken against it
draw: # what the tables and figures show. null is everything
  algorithms: null # such as [mine,tkus], in this order
  datasets: null
  k: null
  labels: {} # for algorithms and datasets, such as +draw.labels.mine='My miner'
  width: null # of figures, in inches. null is 3.4 for one dataset and 7 for several

hydra:
  mode: MULTIRUN
  output_subdir: null
  job:
    chdir: false
  sweep:
    dir: ${results_dir}/.sweeps/${hydra.job.name}
  callbacks:
    sweep:
      _target_: experiments.cli.SweepStarter
  help:
    template: |
      Runs top-k miners on datasets, and draws tables, figures and a report. Commas sweep.

        python run.py dataset=kosarak k=9,10,11
        python run.py dataset=my_file.txt k=100 algorithm=tkus,tkus_plus timeout=60
        python run.py experiment=paper

      $APP_CONFIG_GROUPS
      Other keys, with their defaults:

      $CONFIG
