"""One small step from a market must not bring a hang, envy or a false bound."""

from dataclasses import replace

import numpy as np
import pytest
from neighbourhood import STEPS, Draw, drawn, loss, require_sound, solved, visit

from rmpsd import Sales


@pytest.mark.parametrize("seed", range(55))
def test_neighbours(seed):
    steps = [list(STEPS)[(seed + 4 * turn) % len(STEPS)] for turn in range(3)]
    backend, most_buyers = ("python", 5) if seed % 5 == 0 else ("c", 12)
    assert len(list(visit(seed, steps, most_buyers, 0.05, backend))) == 4


@pytest.mark.parametrize(
    ("sales", "limit", "fault"),
    [
        (Sales([0, 1], [0, 1], [2, 2], [30, 10]), np.inf, "buyer 0 would gain"),
        (Sales([0], [1], [2], [15]), np.inf, "buyer 0 would gain"),
        (Sales([0], [0], [2], [31]), np.inf, "buyer 0 would gain"),
        (Sales([0], [0], [2], [30]), 1, "exceeds a limit"),
        (Sales([0], [0], [1], [30]), np.inf, "in part"),
        (Sales([0, 0], [0, 1], [2, 2], [15, 15]), np.inf, "more than there is"),
        (Sales([1], [0], [2], [5]), np.inf, "below a reserve"),
    ],
)
def test_the_judge_sees_each_fault(sales, limit, fault):
    values, groups, audiences, twos = np.array([10, 5]), np.zeros(2, int), np.array([[3, 2]]), np.full(2, 2)
    draw = Draw(values, groups, audiences, twos, twos, np.array([0, 6]), np.full((2, 2), np.inf))
    require_sound(draw, Sales([0, 1], [0, 1], [2, 2], [20, 10]))
    with pytest.raises(AssertionError, match=fault):
        require_sound(replace(draw, limits=np.full((2, 2), limit)), sales)


def test_a_bound_below_a_known_revenue_is_a_fault():
    found = solved(drawn(0, 5), 0.05, "c")
    with pytest.raises(AssertionError, match="lies below"):
        loss(found, found.solution.upper_bound * 1.001 + 1)
