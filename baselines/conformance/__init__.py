"""Checks any miner against brute force, on random databases and questions."""

from baselines.conformance.case import Case
from baselines.conformance.checking import Failure, check
from baselines.conformance.suite import SuiteProgress, Summary, find_failure, run_suite

Progress = SuiteProgress

__all__ = ["Case", "Failure", "Progress", "Summary", "check", "find_failure", "run_suite"]
