"""Runs a policy's stages against one incumbent, one bound and one deadline."""

from portfolio.solve.allocate import allocate

__all__ = ["allocate"]
