# A user's own file. `dataset=my/file.txt` is short for `dataset=file dataset.path=my/file.txt`.
path: ???
name: null # null takes the file's name
read: {} # arguments of tkus.read, such as +dataset.read.sequence=CustomerID
k: [10]
ablation_k: 10
