"""Replay a trace against the live allocator and a simulated interconnect.

All that a run remembers is plain data in ``State``, timers included, and the other classes only act
on it. A checkpoint is therefore that state and the allocator's.
"""
