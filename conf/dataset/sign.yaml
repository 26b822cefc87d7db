name: sign
file: SIGN.txt
sha256: dd6ef8ef5c2dcf835cec7f099d7117b883bd1868fdf1b6d183acc4ba957d7789
k: [100, 200, 500, 1000, 2000, 3000]
ablation_k: 500
shape: # of its stand-in
  sequences: 730
  items: 267
  itemsets: 52
  width: 1
  longest: 94
  skew: 0.5
