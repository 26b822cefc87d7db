name: syn10k
file: Scalability_10K.txt
sha256: e9142a42f6b584370cc6b1b889d41235121964a1cff08fc0e32160f7d1dac87c
k: [500]
ablation_k: 500
shape: # of its stand-in
  sequences: 10000
  items: 7312
  itemsets: 6.22
  width: 4.35
  longest: 18
  skew: 0.4
  patterns: 200
