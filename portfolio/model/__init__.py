"""Frozen, typed descriptions of networks, policies, traces and results. No I/O."""
