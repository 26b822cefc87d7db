"""Runs the paper's experiments. Try `python run.py dataset=demo`, or see docs/experiments.md."""

from experiments.cli import main

if __name__ == "__main__":
    main()
