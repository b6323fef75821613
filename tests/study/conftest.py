import highspy
import pytest


@pytest.fixture(autouse=True)
def fresh_highs():
    """HiGHS refuses any later run with another number of threads than the tools have started it with."""
    yield
    highspy.Highs.resetGlobalScheduler(True)
