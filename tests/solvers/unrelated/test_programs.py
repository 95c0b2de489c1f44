import numpy as np
import pytest
from bounded import layouts, limited, reduced

from rmpsd._base.matrix import Deal
from rmpsd._solvers.unrelated import milp


@pytest.mark.parametrize("seed", range(70))
def test_the_program_with_limits_finds_the_optimum_and_proves_it(seed):
    market, optimum = limited(seed)
    if not (parts := reduced([*layouts(market)][-(seed % 2)])):
        assert optimum == 0
        return
    milp.solve(*parts, Deal.empty(np.full(len(parts[0].lots), np.inf)))
    run = parts[1].crew.run
    assert (run.revenue, run.upper_bound) == pytest.approx((optimum, optimum), abs=1e-3)
