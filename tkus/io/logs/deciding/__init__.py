"""Decides which columns give a log's time, sequence, item and worth.

Each of those four roles is settled in three steps, and worded in a fourth:

1. `readings.py` lists the ways in which the titles allow the role to be filled.
2. `evidence.py` and `worth_evidence.py` say what the cells show about a reading.
3. `decision.py` chooses one reading, or none. Nothing else chooses.
4. `wording.py` turns the decision into notes, warnings or a question. `offers.py` puts the
   answers to a question in order.
"""
