"""Blocks of work on a Dask cluster."""

import contextlib
import operator
import pickle
import pkgutil
import time
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import Any

from urpm.model.errors import InputError, UrpmError
from urpm.runs.cluster_greeting import require_same_dask, require_scheduler
from urpm.runs.cluster_worker import halt, pack
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays, Task
from urpm.version import VERSION

CONNECT_SECONDS = 5.0
HALT_SECONDS = 5.0  # how long a dying cluster may take to hear that its blocks are not wanted
WORKER_SECONDS = 5.0  # how long a run waits for its first worker
REJOIN_SECONDS = 60.0  # and for another, once it has lost them all


@contextlib.contextmanager
def connect(address: str, cargo: Any) -> Iterator["Cluster"]:
    """`cargo` is what every pass needs; it is sent once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install urpm with its extra `cluster`.") from None
    # Dask warns of large inputs, and of versions, which are checked here.
    warnings.filterwarnings("ignore", module=r"distributed\.")

    class WaryClient(Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            """By now it has read the user's settings for TLS, which the greeting needs too."""
            require_scheduler(address, self.connection_args, CONNECT_SECONDS)
            super().start(**options)

    with _explained(address):
        client = WaryClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    try:
        with _explained(address, client):
            cluster = Cluster(client, address, cargo)
        yield cluster
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)


@contextlib.contextmanager
def _explained(address: str, client: Any = None) -> Iterator[None]:
    try:
        yield
    except (UrpmError, MemoryError):
        raise
    except Exception as error:  # a worker can raise anything at all
        cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
        if client is not None and _is_lost(client):
            cause = "the connection to its scheduler was lost"
        raise UrpmError(
            f"The cluster at {address} failed: {cause}. "
            "See its logs; with --checkpoint, the same command carries on from here."
        ) from None


def _is_lost(client: Any) -> bool:
    return client.status != "running"


class Cluster:
    def __init__(self, client: Any, address: str, cargo: Any) -> None:
        self._client, self._address, self._cargo = client, address, cargo
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise UrpmError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        for worker, packages in client.get_versions()["workers"].items():
            require_same_dask(f"The worker at {worker}", packages)
        versions = client.run(pkgutil.resolve_name, "urpm:__version__", on_error="return")
        for worker, version in versions.items():
            if version != VERSION:
                has = f"urpm {version}" if isinstance(version, str) else "no urpm"
                raise UrpmError(
                    f"The worker at {worker} has {has}. Install urpm {VERSION} on every worker."
                )
        self.jobs: int = sum(client.nthreads().values())
        self._run = client.submit(pkgutil.resolve_name, "urpm.runs.cluster_worker:run_block")
        self._packed_cargo = self._send(pack(cargo))

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        pending: deque[tuple[Any, Any]] = deque()
        token = uuid.uuid4().hex

        def next_result() -> Arrays:
            block, future = pending[0]
            if not self._wait(future, stop):
                return task(shared, block, stop)  # a stopped task says at once that it has nothing
            pending.popleft()
            return pickle.loads(future.result())

        with _explained(self._address, self._client):
            job = self._send(pack((task, shared), self._cargo))
            given = VERSION, token, self._packed_cargo, job
            try:
                for block in blocks:
                    deadline = time.time() + stop.remaining
                    call = self._run, *given, pack(block), deadline
                    future = self._client.submit(operator.call, *call, pure=False)
                    pending.append((block, future))
                    if len(pending) >= ahead:
                        yield next_result()
                while pending:
                    yield next_result()
            finally:
                if pending and not _is_lost(self._client):
                    self._abandon([future for _, future in pending], token)

    def _send(self, packed: bytes) -> Any:
        """As a task, not scattered data, so that the scheduler can restore it if workers die."""
        return self._client.submit(bytes, packed, pure=False)

    def _wait(self, future: Any, stop: Stop) -> bool:
        seen = checked = time.monotonic()
        while not stop:
            if _is_lost(self._client):  # a scheduler that came back would not have the tasks
                raise ConnectionError
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=0.1)
                return True
            if (now := time.monotonic()) > checked + 2:
                seen, checked = now if self._client.nthreads() else seen, now
                if now > seen + REJOIN_SECONDS:
                    raise ConnectionError(f"no worker for {REJOIN_SECONDS:g} s")
        return False

    def _abandon(self, futures: list[Any], token: str) -> None:
        with contextlib.suppress(Exception):
            self._client.cancel(futures)
            self._client.run(halt, token, on_error="ignore", callback_timeout=HALT_SECONDS)
