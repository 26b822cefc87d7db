"""What SUR costs: TKUS against TKUS without it, on the search alone."""

import statistics
import time
from pathlib import Path

import tkus

from ..reporting.typesetting import Cell, Table


def sur_table(cases: list[tuple[Path, int]], rounds: int) -> Table:
    """The two take turns in one process, so that a drifting machine affects both alike."""
    rows: list[list[Cell]] = []
    for path, k in cases:
        database = tkus.read(path)
        miners = tkus.TKUS(), tkus.TKUS(sur=False)
        candidates = [tkus.mine(database, k, miner=miner).candidates for miner in miners]
        turns = [[_cpu_seconds(database, k, miner) for miner in miners] for _ in range(3 * rounds)]
        with_sur, without = map(statistics.median, zip(*turns, strict=True))
        rows.append([f"{path.stem}, k={k}", with_sur, without, with_sur / without, *candidates])
    columns = ["Case", "TKUS (s)", "Without SUR (s)", "Ratio", "Candidates", "Without SUR"]
    return Table("sur", f"Median CPU time of {3 * rounds} searches", columns, rows)


def _cpu_seconds(database: tkus.Database, k: int, miner: tkus.Miner) -> float:
    start = time.process_time()
    miner.search(database, tkus.Query(k=k))
    return time.process_time() - start
