"""The database, the question, the result and the miner's contract. Imports nothing else of ours."""
