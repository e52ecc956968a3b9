"""Flat vectors of 64-bit words, and a binary heap."""

from typing import final

from librt.vecs import extend, vec
from mypy_extensions import i64

from veridic_solver.parameters import VECTOR_GROWTH


def zeros(count: i64) -> vec[i64]:
    return vec[i64]([0] * count)


def grown(old: vec[i64], least: i64) -> vec[i64]:
    """With zeros after it, up to `least` or further. A fresh page is dear, so few are touched."""
    return extend(old, zeros(max(min(len(old), VECTOR_GROWTH), least - len(old))))


@final
class Heap:
    """Gives its greatest number first."""

    def __init__(self) -> None:
        self.items = zeros(256)  # from 1
        self.size: i64 = 0

    def push(self, item: i64) -> None:
        at = self.size = self.size + 1
        if at == len(self.items):
            self.items = grown(self.items, 0)
        items = self.items
        while at > 1 and items[at >> 1] < item:
            items[at], at = items[at >> 1], at >> 1
        items[at] = item

    def pop(self) -> i64:
        items, size, at = self.items, self.size, i64(1)
        first, item = items[1], items[size]
        while 2 * at < size:
            child = 2 * at + i64(items[2 * at + 1] > items[2 * at])
            if items[child] <= item:
                break
            items[at], at = items[child], child
        items[at], self.size = item, size - 1
        return first
