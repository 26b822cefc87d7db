name: yoochoose
file: Yoochoose.txt
sha256: 4ff6681dbbecc0077aa218ecc75d7b1af4d76cf9681a23ec2606ecd640211cf7
k: [2000, 4000, 6000, 8000, 10000, 12000]
ablation_k: 8000
shape: # of its stand-in
  sequences: 234300
  items: 16004
  itemsets: 1.14
  width: 1.97
  longest: 21
  skew: 0.9
