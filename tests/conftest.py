"""What makes every run of the tests the same, and keeps it short."""

import gc
import os
import random

import pytest
from hypothesis import HealthCheck, settings

# Hundreds of processes import NumPy, and each would start a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--shuffle",
        type=int,
        metavar="SEED",
        help="run the files, and the tests within each, in a random order",
    )


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of a test's name, since an archive or a workbook holds the time."""
    return argname if isinstance(val, bytes) else None


def pytest_generate_tests(metafunc):
    for mark in metafunc.definition.iter_markers("parametrize"):
        if any(isinstance(given, set | frozenset) for given in [*mark.args, *mark.kwargs.values()]):
            pytest.fail(f"{metafunc.definition.name}: a set's order varies, so sort it", False)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the kernels before the workers start, or else each would compile them again."""
    if session.config.getoption("numprocesses", None):
        import tkus
        from tkus.jit import in_parallel

        def mine_with_a_constraint():
            tkus.mine(tkus.read([[{1: 1}]]), 1, max_gap=1)

        in_parallel(mine_with_a_constraint, tkus.TKUS().warm_up)


def pytest_collection_modifyitems(config, items):
    if (seed := config.getoption("shuffle")) is not None:
        random.Random(seed).shuffle(items)
        files = list(dict.fromkeys(item.path for item in items))
        items.sort(key=lambda item: files.index(item.path))
    # Were one of the longest to start last, the other workers would stand idle.
    items.sort(key=lambda item: item.get_closest_marker("longest") is None)


def pytest_collection_finish():
    gc.freeze()  # No later garbage collection has to walk through all that was imported.
