name: demo
k: [30, 100, 300, 1000]
ablation_k: 100
shape: # generated from a seed, so nothing is downloaded
  sequences: 10000
  items: 400
  itemsets: 12
  width: 1.8
  longest: 40
  skew: 0.7
  patterns: 12
  seed: 0
