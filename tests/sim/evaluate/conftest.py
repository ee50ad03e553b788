import pytest

from sim.evaluate.runs import load_solver
from sim.runner import Runner


@pytest.fixture(scope="session")
def runner():
    """One worker for all tests, since each new one loads the compiled code."""
    with Runner(workers=1, prepare=load_solver) as shared:
        yield shared
