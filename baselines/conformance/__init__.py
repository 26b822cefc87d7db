"""Checks any miner against brute force, on small random databases and questions."""

from baselines.conformance.case import Case
from baselines.conformance.checking import Failure, check, find_failure

__all__ = ["Case", "Failure", "check", "find_failure"]
