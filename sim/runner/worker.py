"""The main loop of a worker process: read a job, run it, write how it ended."""

import ctypes
import json
import os
import pickle
import signal
import sys
from typing import Any, NamedTuple

from portfolio.model.errors import InputError, InvalidAllocation
from sim.runner.tasks import Finished

_PR_SET_PDEATHSIG = 1


class Job(NamedTuple):
    call: bytes  # a pickled function and its arguments
    shared: bytes | None = None  # pickled leading arguments; None keeps those of the job before


def serve() -> None:
    if sys.platform == "linux":  # die with the parent; elsewhere the closed pipe ends the loop
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # Tasks may print and read, also from C, so the pipes move out of their way.
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    packed, shared = b"", None
    while jobs.peek(1):
        job = pickle.load(jobs)
        if job.shared is not None:
            packed, shared = job.shared, None
        try:
            shared = pickle.loads(packed) if shared is None else shared
            function, args = pickle.loads(job.call)
            # Through JSON here, so that a value is the same whether it is fresh or from the journal.
            finished = Finished("done", json.loads(json.dumps(function(*shared, *args), default=_plain)))
        except (Exception, SystemExit) as error:
            finished = Finished("failed", error=describe_error(error))
        pickle.dump(finished, replies)
        replies.flush()


def _plain(value: Any) -> object:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        return value.tolist()
    raise TypeError(f"a task must return JSON data, not {type(value).__name__}")


def describe_error(error: BaseException) -> str:
    """An exception on one line, with the place that raised it unless it explains itself."""
    if isinstance(error, InputError | InvalidAllocation):
        return str(error)
    place, trace = "", error.__traceback__
    while trace:
        place = f" ({trace.tb_frame.f_code.co_filename.rpartition(os.sep)[2]}:{trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {error}{place}"
