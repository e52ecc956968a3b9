"""Forks that work side by side."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import EnvironmentFailure

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")


class WorkerDied(EnvironmentFailure):
    pass


def in_processes(work: Callable[[int], T], count: int) -> list[T]:
    """`work(0)` here, and the others in forks. The first error, in that order, is raised."""
    if count == 1:
        return [work(0)]
    with forks(work, count) as pipes:
        results = [work(0)]
        for pipe in pipes:
            result = received(pipe, pulse)
            if isinstance(result, BaseException):
                raise result
            results.append(result)
        return results


def in_fork(work: Callable[[], T]) -> T:
    """So that it can change no object of this process."""
    return cast(T, in_processes(lambda k: work() if k else None, 2)[1])


@contextmanager
def forks(work: Callable[[int], object], count: int) -> Iterator[list["Connection"]]:
    """A pipe from each of `work(1)` and later. The forks are killed when the block ends."""
    from multiprocessing import current_process, get_context

    def serve(k: int, sink: "Connection") -> None:
        try:
            sink.send(work(k))
        except Exception as error:
            sink.send(error)

    with ExitStack() as stack:
        context, pipes, own = get_context("fork"), [], current_process()
        # A pool's or Dask's worker may have no children, lest they outlive it. These do not.
        stack.callback(setattr, own, "daemon", own.daemon)
        own.daemon = False
        for k in range(1, count):
            source, sink = context.Pipe(False)
            pipes.append(stack.enter_context(source))
            with sink:
                child = context.Process(target=serve, args=(k, sink))
                child.start()
            stack.callback(child.join)
            stack.callback(child.kill)
        yield pipes


def received(pipe: "Connection", meanwhile: Callable[[], None]) -> Any:
    """A fork's result, or its error."""
    while not pipe.poll(0.05):
        meanwhile()
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return WorkerDied("a worker process died")
