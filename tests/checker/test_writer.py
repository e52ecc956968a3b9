"""The writer also formats the formula that VeriPB reads, so its numbers must be exact."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from veridic_prooflog.writer import Text

pytestmark = pytest.mark.quick


def written(numbers):
    text = Text()
    for number in numbers:
        text.number(number)
    return text.take().decode()


def test_numbers_of_every_length():
    edges = [sign * 10**k + step for k in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
    numbers = [*range(20_100), *range(0, 10**7, 9973), *edges]
    assert written(numbers).split(" ") == ["", *map(str, numbers)]


@given(st.lists(st.integers(-(10**8), 10**8)))
def test_any_numbers(numbers):
    assert written(numbers) == "".join(f" {number}" for number in numbers)
