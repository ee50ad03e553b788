"""Workers on a Dask cluster. A task carries all it needs, so they share no files with the client."""

import logging
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from portfolio.model.errors import InputError
from portfolio.model.extras import install_hint
from sim.runner.journal import code_fingerprint
from sim.runner.local import OnEnded
from sim.runner.process import Session, Shared, end_session, run_in_worker
from sim.runner.tasks import Finished

CONNECT_SECONDS = 5.0
WAIT_FOR_WORKER_SECONDS = 15.0
_MOST_BYTES_RESENT = 2**16
_CLIENT_LOG = logging.getLogger("distributed.client")


class ClusterWorkers:
    """Each thread of each Dask worker runs one task at a time. Dask reruns those of a worker that is lost."""

    def __init__(self, session: Session, address: str) -> None:
        self._session = session
        self._address = address
        self._client = _connect(address)
        self._futures: list[Any] = []  # Dask forgets a task that no one refers to
        self._uploaded: dict[str, Any] = {}
        try:
            self._check_workers()
            self.count: int = sum(self._client.nthreads().values())
        except BaseException:
            self._client.close()
            raise
        _CLIENT_LOG.addFilter(_has_no_traceback)  # a lost scheduler is reported in one line instead

    def submit(self, shared: Shared, call: bytes, timeout: float | None, on_ended: OnEnded) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            run = partial(run_in_worker, self._session)
            future = self._client.submit(run, self._on_cluster(shared), call, timeout, pure=False)
        self._futures.append(future)
        future.add_done_callback(lambda ended: on_ended(partial(self._fetch, ended)))

    def close(self) -> None:
        with suppress(OSError, CancelledError, RuntimeError):
            if self._client.status == "running":
                self._client.cancel(self._futures)
                self._client.run(end_session, self._session.id, on_error="ignore")
        self._client.close()
        _CLIENT_LOG.removeFilter(_has_no_traceback)

    def _on_cluster(self, shared: Shared) -> Any:
        # Dask prefers the worker that holds a task's data, so what is small goes with each task.
        if len(shared.packed) <= _MOST_BYTES_RESENT:
            return shared
        if shared.id not in self._uploaded:
            # As a task, since scattered data would be lost with the worker that holds it.
            self._uploaded = {shared.id: self._client.submit(Shared, *shared, pure=False)}
        return self._uploaded[shared.id]

    def _fetch(self, future: Any) -> Finished:
        from distributed import KilledWorker

        try:
            finished: Finished = future.result()
        except KilledWorker:
            return Finished("crashed", error="every Dask worker that tried it died")
        except (CancelledError, OSError) as error:
            raise ConnectionError(f"lost the scheduler at {self._address}; finished runs are kept") from error
        return finished

    def _check_workers(self) -> None:
        def worker_code() -> str:  # nested, so that it travels by value to a worker without portfolio
            from sim.runner import journal

            return journal.code_fingerprint()

        try:
            self._client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"scheduler {self._address}: it has no workers. Start one: dask worker {self._address}"
            ) from None
        if problems := [
            f"worker {worker}: {'other code than this client' if isinstance(code, str) else code}. "
            "Install the same version of portfolio there, and restart it."
            for worker, code in self._client.run(worker_code, on_error="return").items()
            if code != code_fingerprint()
        ]:
            raise InputError(problems)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(f"--scheduler needs Dask. {install_hint('cluster')}") from None
    try:
        get_address_host_port(address)  # a Client that is refused its address hangs when it is collected
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        cause = "nothing answers there" if isinstance(error, OSError) else "not a usable address"
        raise InputError(
            f'scheduler "{address}": {cause}. Start one with `dask scheduler`, and give its tcp://HOST:PORT.'
        ) from None
