"""Allocation on a network that is running: channels that are up stay up."""

from portfolio.live.allocator import Allocator

__all__ = ["Allocator"]
