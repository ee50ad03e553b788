"""What the machine offers: cores, and more Python processes."""

import os
import sys
from pathlib import Path

_START = "import sys; sys.path[:] = sys.argv[1:]; from {0} import {1}; {1}()"


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_command(module: str, function: str) -> list[str]:
    """A command that calls a function in a new process, which finds modules where this one does."""
    folders = [str(Path(entry).absolute()) for entry in sys.path]
    return [sys.executable, "-P", "-c", _START.format(module, function), *folders]
