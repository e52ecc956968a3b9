"""Runs the stretches of one proof side by side."""

import os
import pickle
import signal
from collections.abc import Callable
from typing import IO, TypeVar

from veridic_model.errors import EnvironmentFailure

T = TypeVar("T")


def in_processes(work: Callable[[int], T], count: int) -> list[T]:
    """`work(0)` here, and the others in forks. The first error, in that order, is raised."""
    children: list[tuple[int, IO[bytes]]] = []
    try:
        for k in range(1, count):
            source, sink = os.pipe()
            child = os.fork()
            if child == 0:
                _serve(work, k, sink)
            os.close(sink)
            children.append((child, open(source, "rb")))
        results = [work(0)]
        for _, pipe in children:
            data = pipe.read()
            if not data:
                raise EnvironmentFailure("a worker process died")
            result = pickle.loads(data)
            if isinstance(result, BaseException):
                raise result
            results.append(result)
        return results
    finally:
        for child, pipe in children:
            pipe.close()
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _serve(work: Callable[[int], object], k: int, sink: int) -> None:
    try:
        try:
            result = work(k)
        except Exception as error:
            result = error
        with open(sink, "wb") as pipe:
            pipe.write(pickle.dumps(result))
    finally:
        os._exit(0)
