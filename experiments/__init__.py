"""The harness behind `run.py`. Its commands and config keys are public, and its code is not.

It is installed as `tkus_experiments`, so that it hides no user's `experiments` folder. Its modules
therefore import one another by relative names.
"""

PACKAGE = __name__
