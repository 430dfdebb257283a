"""Run blocks of work on a Dask cluster.

Everything travels as pickled bytes, which only the workers unpack, so the scheduler needs no urpm.
"""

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

from urpm.model.errors import InputError, UrpmError, option
from urpm.runs.cluster_greeting import require_same_dask, require_scheduler
from urpm.runs.cluster_worker import halt, pack
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays, Task
from urpm.version import VERSION

CONNECT_SECONDS = 5.0  # how long a scheduler may take to answer at first
HALT_SECONDS = 5.0  # how long a dying cluster may take to hear that its blocks are not wanted
WORKER_SECONDS = 5.0  # how long a run waits for its first worker
REJOIN_SECONDS = 60.0  # how long a run waits for a new worker, once it has lost them all
_CLOSE_SECONDS = 2  # how long the end of a run may wait to take leave of the scheduler
_POLL_SECONDS = 0.1  # between looks at the stop, while a result is awaited
_CENSUS_SECONDS = 2  # between counts of the workers, each of which asks the scheduler


@contextlib.contextmanager
def connect(address: str, network: Any) -> Iterator["Cluster"]:
    """Yield a `Cluster` on the scheduler at `address`, and disconnect afterwards.

    `network` is large and every pass needs it, so it is sent only once.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask. Install urpm with its extra `cluster`."
        ) from None
    # Dask warns of large inputs, and of versions, which are checked here.
    warnings.filterwarnings("ignore", module=r"distributed\.")

    class CheckingClient(Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            """Check that a scheduler is at the address, and then connect to it.

            The check is made here because by now the client has read the user's settings for TLS.
            """
            require_scheduler(address, self.connection_args, CONNECT_SECONDS)
            super().start(**options)

    with _explaining_failures(address):
        client = CheckingClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    try:
        with _explaining_failures(address, client):
            cluster = Cluster(client, address, network)
        yield cluster
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=_CLOSE_SECONDS)


@contextlib.contextmanager
def _explaining_failures(address: str, client: Any = None) -> Iterator[None]:
    """Turn whatever Dask or a worker raises in the block into one message for the user."""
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
            f"See its logs; with {option('checkpoint')}, the same command carries on from here."
        ) from None


def _is_lost(client: Any) -> bool:
    return client.status != "running"


class Cluster:
    """A runner of blocks on the workers of a Dask client, which must all have this urpm."""

    def __init__(self, client: Any, address: str, network: Any) -> None:
        self._client = client
        self._address = address
        self._network = network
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
                installed = f"urpm {version}" if isinstance(version, str) else "no urpm"
                raise UrpmError(
                    f"The worker at {worker} has {installed}. "
                    f"Install urpm {VERSION} on every worker."
                )
        self.jobs: int = sum(client.nthreads().values())
        self._run_block = client.submit(pkgutil.resolve_name, "urpm.runs.cluster_worker:run_block")
        self._packed_network = self._send(pack(network))

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        """Yield the blocks' results in order, with at most `ahead` under way or waiting.

        Closing the generator stops the blocks that are still running.
        """
        pending: deque[tuple[Any, Any]] = deque()  # each block, with the future of its result
        pass_id = uuid.uuid4().hex

        def next_result() -> Arrays:
            block, future = pending[0]
            if not self._wait(future, stop):
                return task(shared, block, stop)  # a stopped task says at once that it has nothing
            pending.popleft()
            arrays, is_cut_short = pickle.loads(future.result())
            if is_cut_short and not stop:  # the worker's clock is ahead, or ours has stood still
                return task(shared, block, stop)
            return arrays

        with _explaining_failures(self._address, self._client):
            packed_task = self._send(pack((task, shared), self._network))
            pass_arguments = VERSION, pass_id, self._packed_network, packed_task
            try:
                for block in blocks:
                    deadline = time.time() + stop.remaining
                    call = self._run_block, *pass_arguments, pack(block), deadline
                    future = self._client.submit(operator.call, *call, pure=False)
                    pending.append((block, future))
                    if len(pending) >= ahead:
                        yield next_result()
                while pending:
                    yield next_result()
            finally:
                if pending and not _is_lost(self._client):
                    self._abandon([future for _, future in pending], pass_id)

    def _send(self, packed: bytes) -> Any:
        """Put bytes on the cluster, and return the future that stands for them.

        They go as a task, not as scattered data, so the scheduler can restore them if workers die.
        """
        return self._client.submit(bytes, packed, pure=False)

    def _wait(self, future: Any, stop: Stop) -> bool:
        """Wait for a future, and return whether it ended before `stop` was set.

        Raise a ConnectionError if the scheduler is lost, or has had no worker for too long.
        """
        last_census = time.monotonic()
        last_worker_seen = last_census
        while not stop:
            if _is_lost(self._client):  # a scheduler that came back would not have the tasks
                raise ConnectionError
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=_POLL_SECONDS)
                return True
            now = time.monotonic()
            if now > last_census + _CENSUS_SECONDS:
                last_census = now
                if self._client.nthreads():
                    last_worker_seen = now
                if now > last_worker_seen + REJOIN_SECONDS:
                    raise ConnectionError(f"no worker for {REJOIN_SECONDS:g} s")
        return False

    def _abandon(self, futures: list[Any], pass_id: str) -> None:
        """Cancel the waiting blocks of a pass, and tell the workers to stop its running ones."""
        with contextlib.suppress(Exception):
            self._client.cancel(futures)
            self._client.run(halt, pass_id, on_error="ignore", callback_timeout=HALT_SECONDS)
