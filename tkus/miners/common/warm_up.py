"""A tiny database. Mining it makes a miner compile or load its kernels."""

import numpy as np

from tkus.core.database import Database


def tiny_database() -> Database:
    """The one sequence <{1, 2}, {1}>, on which a search calls every kernel in no time."""
    return Database(
        items=np.array([0, 1, 0], np.uint32),
        utilities=np.array([1, 2, 4], np.int64),
        itemset_starts=np.array([0, 2, 3], np.uint32),
        sequence_starts=np.array([0, 2], np.uint32),
        labels=(1, 2),
        sequence_ids=(1,),
    )
