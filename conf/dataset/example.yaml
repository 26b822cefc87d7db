name: example # the paper's running example
built_in: running_example.txt
k: [2, 4, 10]
ablation_k: 4
