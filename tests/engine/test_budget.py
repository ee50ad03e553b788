import numpy as np
import pytest

from portfolio.engine.budget import WORK_PER_SECOND, Budget
from portfolio.engine.problem import common_unit


def test_a_counted_part_spends_from_the_whole_and_ends_with_its_share():
    whole = Budget(work=4 * WORK_PER_SECOND)
    part = whole.part(0.25)
    part.spend(WORK_PER_SECOND)
    assert (part.over, whole.over, whole.seconds_left) == (True, False, 3)
    assert whole.part(at_most=2).seconds_left == 2


def test_cancelling_reaches_the_parts_but_not_the_whole():
    whole = Budget()
    first, second = whole.part(), whole.part()
    first.cancel()
    assert (whole.over, second.over) == (False, False)
    whole.cancel()
    assert second.cancelled


def test_the_clock_stops_a_counted_budget_too():
    assert Budget(0, work=10**12).part().over


@pytest.mark.parametrize(("values", "unit"), [([4, 6], 2), ([0.1, 0.25], 0.05), ([1, 1 / 3], 0), ([], 0)])
def test_common_unit(values, unit):
    assert common_unit(np.array(values, float)) == unit
