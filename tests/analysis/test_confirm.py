from itertools import islice

import pytest

from portfolio import Policy
from portfolio.analysis.upgrade.confirm import _tries
from portfolio.engine.budget import WORK_PER_SECOND, Budget


def failed_tries(requests, seconds):
    """The seconds of each try of the whole policy, when each uses all its time; and the stages after them."""
    policy, lengths = Policy(), []
    for time, stages in islice(_tries(requests, policy, Budget(work=seconds * WORK_PER_SECOND)), 100):
        if stages != policy.stages:
            return lengths, [stage.name for stage in stages]
        lengths.append(time.seconds_left)
        time.spend(time.work_limit)
    raise AssertionError("the tries never came to the quick stages")


def test_the_last_try_is_as_long_as_the_first():
    lengths, then = failed_tries(300, 3)
    assert len(lengths) > 5 and 2.5 < sum(lengths) < 3
    assert lengths == pytest.approx([lengths[0]] * len(lengths))
    assert then == ["ssp", "mspf", "mcpf"]


def test_a_try_has_a_fraction_of_the_time_of_the_real_run():
    lengths, _ = failed_tries(300, 60)
    assert max(lengths) <= Policy().time_limit / 4


def test_too_many_requests_for_the_time_get_only_the_quick_stages():
    assert failed_tries(10_000, 3) == ([], ["ssp", "mspf", "mcpf"])
