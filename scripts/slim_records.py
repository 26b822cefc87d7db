"""Shrink a results folder's records for publication. Every table and figure redraws as before.

Runs that returned the same patterns list them again and again. Only the newest keeps its list.
"""

import argparse
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.records.schema import Run
from experiments.records.store import Store
from tkus import InputError
from tkus.core.files import write_atomically


def slim(results_dir: Path) -> int:
    """Return how many records lost their list."""
    store = Store(results_dir)
    if not store.folder.is_dir():
        raise InputError(f"{results_dir}: there are no records")
    listed, slimmed = set(), 0
    for run in sorted(store.load(Run, print), key=lambda run: run.finished, reverse=True):
        case, path = run.case, store.path_of(run)
        # A record of format 1 has another name, and stays as it is.
        if run.measured.patterns is None or not path.exists():
            continue
        question = case.data.content_key, case.data.copies, case.query_text, case.k
        if (answer := (question, run.measured.digest)) in listed:
            content = json.loads(path.read_bytes())
            content["measured"]["patterns"] = None
            write_atomically(path, json.dumps(content) + "\n")
            slimmed += 1
        listed.add(answer)
    return slimmed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results_dir", type=Path)
    try:
        print(f"Slimmed {slim(parser.parse_args().results_dir)} records")
    except InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
