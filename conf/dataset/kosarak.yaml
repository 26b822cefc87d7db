name: kosarak
file: Kosarak10k.txt
sha256: b4614c97fd916eb8c7002fb55ac49295fea888e110b17bc5a1956fc60f4fa175
k: [9, 10, 11, 12, 13, 14]
ablation_k: 9
shape: # of its stand-in
  sequences: 10000
  items: 10094
  itemsets: 8.14
  width: 1
  longest: 608
  skew: 1.0
