import numpy as np
import pytest

from rmpsd._backend import select
from rmpsd._base.standing import CONTENDS, OUTBID, SKIPPED, WINS


def test_each_standing(backend):
    values, demands = np.array([9.0, 8, 8, 7, 7, 7, 6]), np.array([2, 5, 1, 2, 2, 4, 1])
    standing = select(backend).equilibrium.admit(values, demands, 6, 0)
    assert list(standing) == [WINS, SKIPPED, WINS, CONTENDS, CONTENDS, SKIPPED, OUTBID]


def test_a_class_whose_total_demand_overflows_contends(backend):
    standing = select(backend).equilibrium.admit(np.ones(2048), np.full(2048, 2**53), 2**53, 0)
    assert set(standing) == {CONTENDS}


def test_the_kernel_and_its_twin_agree():
    random, kernel, twin = np.random.default_rng(0), select("c").equilibrium, select("python").equilibrium
    for size in [*range(12)] * 20:
        values, demands = -np.sort(-random.integers(0, 8, size)) * 1.0, random.integers(1, 9, size)
        counts = random.integers(0, 9, random.integers(0, 9))
        market = values, demands, int(counts.sum()), int(counts[4:].sum())
        assert kernel.admit(*market).tolist() == twin.admit(*market)
        assert kernel.seat(demands, counts).tolist() == twin.seat(demands, counts)


def test_the_kernel_refuses_arrays_that_do_not_match():
    with pytest.raises(ValueError, match="one demand per value"):
        select("c").equilibrium.admit(np.ones(3), np.ones(2, np.int64), 5, 0)
