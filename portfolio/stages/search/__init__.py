"""Price-guided search: belief propagation proposes an allocation, and annealing improves on it."""

from portfolio.stages.search.stage import GuidedSearch

__all__ = ["GuidedSearch"]
