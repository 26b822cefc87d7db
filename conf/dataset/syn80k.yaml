name: syn80k
file: Scalability_80K.txt
sha256: a3dc70b906c7fd253713020318eddb2192c8a26abba22c4212e09a4518857caa
k: [100, 200, 500, 1000, 2000, 3000]
ablation_k: 200
shape: # of its stand-in
  sequences: 79718
  items: 7584
  itemsets: 6.19
  width: 4.32
  longest: 18
  skew: 0.4
  patterns: 200
