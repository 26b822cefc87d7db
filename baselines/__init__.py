"""The miners that TKUS is compared with."""

from baselines.brute_force import BruteForce
from baselines.command import Command
from baselines.tkhus_span import TKHUSSpan
from baselines.tus import TUS

__all__ = ["TUS", "BruteForce", "Command", "TKHUSSpan"]
