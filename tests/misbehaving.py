"""Miners that do on request what a user's might do by mistake."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import tkus
from baselines import BruteForce
from experiments.process import platforms

MB = 2**20


def start_detached(megabytes=0):
    """Start a process that has neither our session, our environment nor a living parent."""
    code = f"import time; hoard = b'x' * {megabytes * MB}; time.sleep(600)"
    starter = (
        f"import subprocess, sys; print(subprocess.Popen([sys.executable, '-S', '-c', {code!r}], "
        f"stdout=subprocess.DEVNULL, **{platforms.detached()!r}).pid)"
    )
    kept = {} if sys.platform == "linux" else None
    pid = subprocess.check_output([sys.executable, "-S", "-c", starter], env=kept)
    Path("pid").write_bytes(pid)


def wait_to_be_sampled():
    """From a fork of the worker: let the watcher look 20 times, however busy the machine is.

    It sleeps between two looks, and the system counts each sleep as a voluntary switch.
    """
    watcher = psutil.Process().parent().parent()
    enough = watcher.num_ctx_switches().voluntary + 20
    while watcher.num_ctx_switches().voluntary < enough:
        time.sleep(0.05)


def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Misbehaving(BruteForce):
    """Only for k=2, and only until the current folder has a file `behave`."""

    def __init__(self, how):
        self.how = how

    def warm_up(self):
        if self.how == "warm up for ever":
            time.sleep(600)
        elif self.how == "detach, then hang":  # Here the run's time limit cannot cut it short.
            start_detached()

    def search(self, database, query):
        if query.k == 2 and not Path("behave").exists():
            print("about to", self.how)
            match self.how:
                case "wrong":
                    return tkus.Result([tkus.Pattern((("a",),), 1, 1)])
                case "count down":
                    return tkus.Result([], candidates=-1)
                case "raise":
                    raise ZeroDivisionError("on purpose")
                case "exit":
                    os._exit(7)
                case "detach":
                    start_detached()
                case "detach, then hang":
                    time.sleep(600)
                case "sleep" | "hog":
                    start_detached(megabytes=300 * (self.how == "hog"))
                    time.sleep(600)
        return super().search(database, query)


class WarmingUpByQuestion(BruteForce):
    """Compiles once, as it were, which takes 0.2 s of CPU and 100 MB."""

    kept = None

    def warm_up_for(self, database, query):
        if self.kept is None:
            self.kept = b"x" * (100 * MB)
            burn(0.2)


class Remembering(BruteForce):
    """Does its work, 0.2 s of CPU, as it warms up, and keeps the answer for each database."""

    def __init__(self):
        self.answers = {}

    def warm_up_for(self, database, query):
        if (key := repr(list(database))) not in self.answers:
            burn(0.2)
            self.answers[key] = tkus.mine(database, query.k, miner=BruteForce())

    def search(self, database, query):
        return self.answers[repr(list(database))]


class Allocating(tkus.Miner):
    """Holds known amounts of memory, and the search's only for a moment."""

    def __init__(self, warm_up_mb, search_mb, child=None):
        self.warm_up_mb, self.search_mb, self.child = warm_up_mb, search_mb, child

    def warm_up(self):
        self.kept = b"x" * (self.warm_up_mb // 2 * MB)
        len(b"y" * (self.warm_up_mb // 2 * MB))

    def search(self, database, query):
        if self.child is None:
            len(b"x" * (self.search_mb * MB))
        elif self.child == "program":
            subprocess.run([sys.executable, "-S", "-c", f"len(b'x' * {self.search_mb * MB})"])
        elif child := os.fork():
            os.waitpid(child, 0)
        else:
            self.held = b"x" * (self.search_mb * MB)
            wait_to_be_sampled()
            os._exit(0)
        return tkus.Result([])


class Delegating(tkus.Miner):
    """Burns 0.3 s of CPU in its warm-up, and then in itself, a child and a child that runs on."""

    def warm_up(self):
        burn(0.3)

    def search(self, database, query):
        code = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True)\n"
        subprocess.run([sys.executable, "-S", "-c", code])
        lingering = [sys.executable, "-S", "-c", code + "time.sleep(600)"]
        self.child = subprocess.Popen(lingering, stdout=subprocess.PIPE)
        self.child.stdout.readline()
        burn(0.3)
        return tkus.Result([])


class Counting(tkus.Miner):
    options = frozenset({"progress"})

    def search(self, database, query):
        for step in range(5000):
            threshold = np.int64(step)
            query.progress(tkus.Progress(elapsed=step / 1000, nodes=0, threshold=threshold, done=0))
        counters = {"pruned": np.int64(7), "share": np.float32(0.5)}
        return tkus.Result([tkus.Pattern((("a",),), 9000, 1)], seconds=10, counters=counters)
