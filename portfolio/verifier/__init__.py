"""Checks any allocation against the model alone. It shares no code with the stages."""

from portfolio.verifier.ledger import Ledger, channel_faults
from portfolio.verifier.result import verify

__all__ = ["Ledger", "channel_faults", "verify"]
