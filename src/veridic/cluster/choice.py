"""Chooses between checking a proof here and on a cluster."""

from functools import partial

from veridic.pipeline.checking import Method, check_here


def method_for(scheduler: str | None) -> Method:
    if scheduler is None:
        return check_here
    from veridic.cluster.stretches import check_on_cluster

    return partial(check_on_cluster, address=scheduler)
