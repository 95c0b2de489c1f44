import numpy as np
import pytest

from rmpsd import reference
from rmpsd._backend import select


@pytest.mark.parametrize("count", [0, 1, 7, 24, 25, 4095, 9000])
def test_ordering_of_numbers_that_differ_in_the_last_bits(count):
    numbers = 1 + np.random.default_rng(count).integers(0, 3000, count) * 2.0**-52
    assert select("c").ordering.descending(numbers)[0].tolist() == reference.ordering.descending(numbers)[0]
