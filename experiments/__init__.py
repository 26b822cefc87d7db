"""The harness behind `run.py`. Its commands and config keys are public, and its code is not."""
