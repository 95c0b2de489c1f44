import matrices
import numpy as np
import pytest
from bounded import by_copy, layouts, limited
from oracles import brute_force

from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated.bound_parameters import PARAMETERS
from rmpsd._solvers.unrelated.cells import unpriced
from rmpsd._solvers.unrelated.sharp_model import SharpModel


@pytest.mark.parametrize("seed", range(70))
def test_the_program_with_limits_finds_the_optimum_and_an_allocation_that_earns_it(seed):
    market, optimum = limited(seed)
    cells = [each for each in layouts(market) if SharpModel.fits(each, PARAMETERS)][-(seed % 2)]
    model, program = SharpModel(cells, select("c")), Program(mip_rel_gap=0.0, presolve="off")
    if model.largest_worth == 0:
        assert optimum == 0
        return
    model.formulate(program, 1.0, unpriced(*np.zeros((3, 0), np.int64), market.n_lots))
    answer = program.solve()
    assert answer.bound == pytest.approx(optimum, abs=1e-4)
    owners = matrices.owners(market, model.allocation(answer.values))
    bundles = [np.flatnonzero(owners == buyer).tolist() for buyer in range(market.n_buyers)]
    assert brute_force.best_revenue(market.valuations, bundles=bundles, **by_copy(market)) == pytest.approx(
        optimum
    )
