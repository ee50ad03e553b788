"""The fewest slots to add to existing links so that everything that can be routed fits."""

from portfolio.analysis.upgrade.smallest import smallest_upgrade

__all__ = ["smallest_upgrade"]
