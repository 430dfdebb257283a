"""Find out what is at an address before Dask's client trusts it.

That client waits for ever on a port that says nothing, and fails obscurely on a scheduler of
another version.
"""

import asyncio
from importlib.metadata import version
from typing import Any

from urpm.model.errors import InputError, UrpmError, option, quote


def require_scheduler(address: str, connection_args: dict[str, Any], seconds: float) -> None:
    """Raise an error unless a scheduler with our version of Dask answers within `seconds`."""
    from distributed.comm import resolve_address

    try:
        resolve_address(address)
    except ValueError as error:
        raise InputError(
            f"{option('scheduler')} {quote(address)} is not an address ({error}). "
            "Write tcp://HOST:8786."
        ) from None
    except OSError:
        pass  # a host that is unknown now has until the time is up to appear
    try:
        greeting = _greet(address, connection_args, seconds)
        kind, versions = asyncio.run(asyncio.wait_for(greeting, seconds))
    except Exception:  # nonsense can raise anything, even MemoryError if it is read as a length
        raise UrpmError(
            f"No Dask scheduler answered at {address} within {seconds:g} s. Check that "
            f"`dask scheduler` is running there, with Dask {version('distributed')}, and that "
            "this is its own port (8786 by default), not its dashboard's."
        ) from None
    if kind != "Scheduler":
        raise UrpmError(
            f"{address} is a Dask {kind.lower()}, not a scheduler. "
            "Give the address that `dask scheduler` prints."
        )
    require_same_dask(f"The scheduler at {address}", versions)


def require_same_dask(server: str, versions: dict[str, Any]) -> None:
    """Raise an error unless the `versions` that a server reports include our version of Dask.

    Dask's messages change between releases, and a mismatch can lose a task without a word.
    """
    our_version = version("distributed")
    their_version = versions["packages"]["distributed"]
    if their_version != our_version:
        raise UrpmError(
            f"{server} has Dask {their_version}, but this machine has {our_version}. "
            "Install the same version of dask and distributed on all."
        )


async def _greet(address: str, connection_args: dict[str, Any], seconds: float) -> tuple[str, Any]:
    """Return the kind of Dask server at `address` and, for a scheduler, its packages' versions."""
    from distributed.comm import connect

    comm = await connect(address, seconds, **connection_args)
    try:
        await comm.write({"op": "identity"})
        identity = await comm.read()
        kind = identity["type"]
        if kind in ("Worker", "Nanny"):
            return kind, None
        await comm.write({"op": "versions"})
        return "Scheduler", await comm.read()
    finally:
        comm.abort()
