"""Traffic on which the worth of a window can be worked out on paper."""

from tests.support.replays import arrive, network


def one_link():
    return network("ab", slots=4)


def bursts(count=12):
    """Every 10 s, one request for the whole link and then four for a slot each, within 40 ms.

    Decided one by one as recorded, four of five are blocked; decided together, one is.
    """
    return [
        arrive(10 * burst + place / 100, f"r{burst}-{place}", slots=1 if place else 4, hold=2)
        for burst in range(count)
        for place in range(5)
    ]


def trickle(count=30):
    """A request a second, so that no shorter window gathers two."""
    return [arrive(second, f"r{second}", slots=1 + second % 3, hold=2.5) for second in range(count)]
