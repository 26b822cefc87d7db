"""What every compiled miner uses: the indexed database, the top k and the clock."""
