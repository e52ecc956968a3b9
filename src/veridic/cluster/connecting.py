"""A client of a given Dask cluster, or of one inside this process."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import EnvironmentFailure, VeridicError

_P = ParamSpec("_P")
_T = TypeVar("_T")
_ABANDONED: set[str] = set()
_CONNECT_SECONDS = 10
_PATIENCE = 2.0  # seconds


@contextmanager
def connected(address: str | None, jobs: int | None = None) -> Iterator[Any]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise EnvironmentFailure(
            "this needs Dask: install Veridic with its `batch` extra"
        ) from None
    with ExitStack() as stack:
        # Threads will do, since each model gets a process of its own.
        target = address or stack.enter_context(
            LocalCluster(
                n_workers=1,
                threads_per_worker=jobs or os.cpu_count(),
                processes=False,
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise EnvironmentFailure(f"{address}: no Dask scheduler answers: {error}") from None
        yield stack.enter_context(client)


def without_traceback(task: Callable[_P, _T]) -> Callable[_P, _T]:
    """Dask cannot carry a traceback through compiled code, and would leave the future pending."""

    @wraps(task)
    def plain(*arguments: _P.args, **options: _P.kwargs) -> _T:
        try:
            return task(*arguments, **options)
        except Exception as error:
            kind, text = type(error), str(error)
        raise kind(text) if issubclass(kind, VeridicError) else RuntimeError(f"{kind} {text}")

    return plain


def _abandon(name: str) -> None:
    """Runs on each worker."""
    _ABANDONED.add(name)


def is_abandoned(name: str) -> bool:
    return name in _ABANDONED


@contextmanager
def named(client: Any) -> Iterator[str]:
    """A name for this run. However the block ends, no task of that name goes on."""
    name = os.urandom(8).hex()
    try:
        yield name
    finally:
        with suppress(Exception):  # the cluster may be what failed
            client.run(_abandon, name, on_error="ignore")


def some_finished(futures: Iterable[Any], until: float = float("inf")) -> list[Any]:
    """Waits until there is one, or the clock shows that time."""
    look = time.monotonic() + _PATIENCE
    while (
        not (done := [future for future in futures if future.done()]) and time.monotonic() < until
    ):
        pulse()
        if time.monotonic() > look:
            look = time.monotonic() + _PATIENCE
            if not next(iter(futures)).client.nthreads():
                logging.getLogger("veridic").warning(
                    "veridic: the Dask cluster has no workers; waiting for one"
                )
                look = float("inf")
        time.sleep(0.02)
    return done


def capacity(client: Any) -> int:
    """How many tasks to have under way: enough to keep every worker busy."""
    return 2 * max(int(sum(client.nthreads().values())), 1)
