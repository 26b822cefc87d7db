name: bible
file: BIBLE.txt
sha256: ae99159d8b9a239a6520f842bfb661bcaf7c053b37513516a2ec1ad7f6eb8ef1
k: [100, 200, 500, 1000, 2000, 3000]
ablation_k: 200
shape: # of its stand-in
  sequences: 36369
  items: 13905
  itemsets: 21.64
  width: 1
  longest: 100
  skew: 1.0
