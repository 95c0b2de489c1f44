import numpy as np
import pytest

from rmpsd._backend import select

SHAPES = {
    "last bits": lambda rng, count: 1 + rng.integers(0, 3000, count) * 2.0**-52,
    "all magnitudes": lambda rng, count: 2.0 ** rng.uniform(-1074, 1023, count),
    "nested clusters": lambda rng, count: 1 + 2.0 ** -rng.integers(0, 53, count),
    "few, with zeros": lambda rng, count: rng.choice([0.0, -0.0, 5e-324, 1, 1 + 2.0**-52, np.inf], count),
    "ties": lambda rng, count: np.full(count, 3.0),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [0, 1, 7, 24, 25, 1001, 2**15, 70_003, 250_001])
def test_the_sort_is_stable_and_descending(count, shape):
    numbers = SHAPES[shape](np.random.default_rng(count), count)
    order, ordered = select("c").ordering.descending(numbers)
    assert np.array_equal(order, np.argsort(-numbers, kind="stable"))
    assert np.array_equal(ordered, numbers[order])
