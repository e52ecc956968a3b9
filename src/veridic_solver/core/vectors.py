"""Flat vectors of words, which is where the hot data lives."""

from librt.vecs import vec
from mypy_extensions import i64


def zeros(count: i64) -> vec[i64]:
    return vec[i64]([0] * count)


def doubled(old: vec[i64], least: i64) -> vec[i64]:
    new = zeros(max(2 * len(old), least))
    for i in range(len(old)):
        new[i] = old[i]
    return new
