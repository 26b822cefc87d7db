name: leviathan
file: Leviathan.txt
sha256: 60a866bf8c4442d480847556a95a3b05ff6164e4f15c69b80ca0a6e95f93d64f
k: [100, 200, 500, 1000, 2000, 3000]
ablation_k: 500
shape: # of its stand-in
  sequences: 5834
  items: 9025
  itemsets: 33.81
  width: 1
  longest: 100
  skew: 1.0
