"""`--scheduler ADDRESS`: work on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

from qpf_exact.errors import InputError
from qpf_exact.progress import Progress

Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler", metavar="ADDRESS", help="Work on this Dask scheduler, on a network that you trust."
    ),
]
_CONNECT_SECONDS = 10


@contextmanager
def connected(address: str | None, progress: Progress) -> Iterator[Any]:
    """A Dask client that has a worker; None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra with pip install ".[dask]"') from None
    progress(f"connecting to {address}", None)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        progress("waiting for a Dask worker", None)
        client.wait_for_workers(1)
        yield client
