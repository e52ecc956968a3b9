"""Chooses between solving or checking here and on a cluster."""

from functools import partial
from typing import TYPE_CHECKING

from veridic.pipeline.checking import Method, check_here

if TYPE_CHECKING:
    from veridic.pipeline.searching import Request


def method_for(scheduler: str | None) -> Method:
    if scheduler is None:
        return check_here
    from veridic.cluster.stretches import check_on_cluster

    return partial(check_on_cluster, address=scheduler)


def with_cluster(request: "Request", scheduler: str) -> "Request":
    from veridic.cluster.coordinating import coordinator

    return request._replace(coordinator=partial(coordinator, scheduler))
