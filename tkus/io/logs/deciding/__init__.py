"""Decides which columns give a log's time, sequence, item, order and worth.

1. `readings.py` lists the ways in which the titles allow a role to be filled.
2. `evidence.py` and `worth_evidence.py` say what the cells show about a reading.
3. `plan.py` chooses one reading, or none. Nothing else chooses.
4. `offers.py` then words the question, and puts its answers in order.
"""
