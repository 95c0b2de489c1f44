from itertools import combinations

import numpy as np
import pytest

from rmpsd import InputError
from rmpsd._backend import select
from rmpsd._solvers.subset_sum import group_within


def total_of(demands, least, most, backend="c"):
    demands = np.array(demands)
    group = group_within(demands, least, most, select(backend))
    if group is None:
        return None
    assert len(set(group.tolist())) == len(group)
    return int(demands[group].sum())


@pytest.mark.parametrize(("unit", "spread"), [(1, 1), (10**12, 1), (10**12, 3)])
def test_it_agrees_with_a_list_of_every_group(backend, unit, spread):
    random = np.random.default_rng(0)
    for _ in range(60):
        demands = (random.integers(1, 7, 7) * unit + random.integers(0, spread, 7)).tolist()
        totals = {sum(group) for size in range(8) for group in combinations(demands, size)}
        most = max(demands) + int(random.integers(0, 9) * unit + random.integers(0, 2 * spread))
        least = most - int(random.integers(0, 2))
        assert total_of(demands, least, most, backend) in (totals & {least, most} or {None})


def test_many_buyers_of_few_demands_are_decided():
    demands = [10**9] * 500 + [10**9 + 3] * 500
    assert total_of(demands, 300 * 10**9 + 3 * 77, 300 * 10**9 + 3 * 77) == 300 * 10**9 + 3 * 77
    assert total_of(demands, 300 * 10**9 + 1, 300 * 10**9 + 2) is None


def test_a_group_is_found_among_many_large_demands():
    demands = np.random.default_rng(0).integers(10**7, 10**9, 300)
    wanted = int(demands.sum()) // 3
    assert total_of(demands, wanted, wanted) == wanted


def test_it_does_not_deny_a_group_that_it_could_not_look_for(monkeypatch):
    monkeypatch.setattr("rmpsd._solvers.subset_sum.MOST_BATCHES", 8)
    demands = np.random.default_rng(0).integers(10**12, 10**13, 30)
    with pytest.raises(InputError, match="cannot tell whether some of 30 buyers"):
        total_of(demands, int(demands[::2].sum()), int(demands[::2].sum()))
