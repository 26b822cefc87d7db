defaults:
  - _self_
  - dataset: demo
  - algorithm: tkus
  - experiment: compare
  - override hydra/hydra_logging: disabled
  - override hydra/job_logging: disabled

k: null # numbers, or all. null is the paper's values, or all beside query.min_utility
query: {} # any other argument of tkus.mine, such as query.max_length=1,2
timeout: 3600 # seconds to load and mine, for each run
warm_up_timeout: 600 # seconds for a miner to be imported and to warm up
memory_limit_mb: null # null is 80% of the memory that the machine or the cgroup allows
repeats: 1
force: false # run again what is already recorded
redraw: false # only redraw the tables, figures and report from the records
verify: false # only mine again what is recorded, and compare
stand_in: false # replace each published dataset with a generated one of its shape
check_miners: true # check a miner that tkus does not ship against brute force, for up to 30 s
with_parent: true # run tkus_plain beside a subclass of tkus.PlainTKUS
download: true
data_url: https://raw.githubusercontent.com/DSI-Lab1/HUSPM/8b1f5f04c941fc2f7f4a0c14ae143d6bc67ffa4a/datasets
results_dir: results

subject: tkus # the algorithm whose claims are judged
baseline: tkhus_span # SSSR and speed-ups are taken against it
draw: # what the tables and figures show. null is everything
  algorithms: null # such as [mine,tkus], in this order
  datasets: null
  k: null
  x: null # the x-axis: k, sequences, a query.* key or an algorithm.* key. null is k
  labels: {} # for algorithms and datasets, such as +draw.labels.mine='My miner'
  width: null # of figures, in inches. null is 3.4 for one dataset and 7 for several

hydra:
  output_subdir: null
  job:
    chdir: false
  help:
    template: |
      Runs top-k miners on datasets, and draws tables, figures and a report. Commas sweep.

        python run.py dataset=kosarak k=9,10,11
        python run.py dataset=my_file.txt k=100 algorithm=tkus,tkus_plus timeout=60
        python run.py dataset=sign k=100 algorithm=my_file.MyMiner
        python run.py experiment=paper
        python run.py experiment=conformance algorithm=my_miner --config-dir my_conf

      $APP_CONFIG_GROUPS
      Other keys, with their defaults:

      $CONFIG
