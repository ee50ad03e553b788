from random import Random

import pytest

from sim.statistics import critical_value, estimate, paired_difference, paired_ratio


@pytest.mark.parametrize(
    ("degrees", "tabled"), [(1, 12.706), (2, 4.303), (9, 2.262), (30, 2.042), (10**6, 1.960)]
)
def test_critical_values_match_the_tables(degrees, tabled):
    assert critical_value(degrees) == pytest.approx(tabled, abs=0.001)


def test_intervals_cover_the_truth_95_times_in_100():
    random = Random(0)
    trials, mean_misses, ratio_misses = 1500, 0, 0
    for _ in range(trials):
        baseline = [random.gauss(100, 10) for _ in range(6)]
        samples = [1.2 * base + random.gauss(0, 5) for base in baseline]
        mean_misses += estimate(baseline).differs_from(100)
        ratio_misses += paired_ratio(samples, baseline).differs_from(1.2)
    assert mean_misses / trials == pytest.approx(0.05, abs=0.015)
    assert ratio_misses / trials == pytest.approx(0.05, abs=0.015)


def test_pairing_removes_the_spread_that_both_share():
    assert paired_difference([11, 21, 31], [10, 20, 30]) == (1, 0, 3)


def test_one_sample_has_no_interval_and_a_zero_baseline_no_ratio():
    assert estimate([3]).as_dict() == {"mean": 3, "low": None, "high": None}
    assert not estimate([3]).differs_from(0)
    assert paired_ratio([1, 2], [0, 0]) is None
