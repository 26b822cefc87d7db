"""pytest-xdist stops if its workers collect different tests, so no name may vary between runs."""

import pytest
from support import run_python

COLLECT_YEARS_LATER = """
import sys, time, pytest
now = time.time
time.time = lambda: now() + 10**8
sys.exit(pytest.main(["--collect-only", "-q", "-p", "no:cacheprovider"]))
"""


@pytest.mark.slow
def test_no_name_depends_on_the_clock_or_the_hash_seed(request):
    done = run_python("-c", COLLECT_YEARS_LATER, PYTHONHASHSEED="random", PYTEST_ADDOPTS="")
    assert done.returncode == 0, done.stdout[-3000:]
    ours = {item.nodeid for item in request.session.items}
    assert ours - set(done.stdout.splitlines()) == set(), "give these parameters `ids`"
