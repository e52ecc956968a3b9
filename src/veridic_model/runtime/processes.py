"""Other processes: forks that work side by side, and external programs."""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeVar, cast

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import EnvironmentFailure

T = TypeVar("T")
_SET_PARENT_DEATH_SIGNAL = 1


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
def forks(work: Callable[[int], object], count: int) -> Iterator[list[IO[bytes]]]:
    """A pipe from each of `work(1)` and later. The forks are killed when the block ends."""
    children: list[tuple[int, IO[bytes]]] = []
    try:
        for k in range(1, count):
            source, sink = os.pipe()
            child = os.fork()
            if child == 0:
                _serve(work, k, sink)
            os.close(sink)
            children.append((child, open(source, "rb")))
        yield [pipe for _, pipe in children]
    finally:
        for child, pipe in children:
            pipe.close()
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def received(pipe: IO[bytes], meanwhile: Callable[[], None]) -> Any:
    """A fork's result, or its error."""
    import pickle

    while not select.select([pipe], [], [], 0.05)[0]:
        meanwhile()
    try:
        return pickle.loads(pipe.read())
    except (EOFError, pickle.UnpicklingError):
        return WorkerDied("a worker process died")


def _serve(work: Callable[[int], object], k: int, sink: int) -> None:
    import pickle

    try:
        try:
            result = work(k)
        except Exception as error:
            result = error
        with open(sink, "wb") as pipe:
            pipe.write(pickle.dumps(result))
    finally:
        os._exit(0)


def _bound_to_parent() -> Callable[[], object] | None:
    """On Linux, what makes a new process die with this one, even if this one is killed."""
    if sys.platform != "linux":
        return None
    import ctypes

    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))


def run_program(command: list[str], source: IO[bytes] | None = None) -> tuple[int, str, str]:
    """The exit status and both outputs. When the budget ends, the program and its children go."""
    import subprocess

    try:
        process = subprocess.Popen(
            command,
            stdin=source or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
            preexec_fn=_bound_to_parent(),
        )
    except OSError as error:
        raise EnvironmentFailure(f"{command[0]} cannot be run: {error.strerror}") from None
    with process:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    out, err = process.communicate(timeout=0.05)
                    return process.returncode, out, err
                pulse()
        finally:
            # Once the program is reaped, its number may be someone else's.
            if process.returncode is None:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
