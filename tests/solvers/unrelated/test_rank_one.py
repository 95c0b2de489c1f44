import numpy as np
import pytest

import rmpsd
from rmpsd import Market, UnrelatedMarket, samples
from rmpsd._model.sparse import as_sparse
from rmpsd._solvers.unrelated.rank_one import as_related

FORMS = pytest.mark.parametrize("form", [np.asarray, as_sparse])


@pytest.mark.parametrize("method", ["exact", "prefix"])
def test_rank_one_is_solved_as_related(method):
    market = samples.related("lognormal", 200, 300)
    solution = rmpsd.solve(UnrelatedMarket(np.outer(market.values, market.qualities), market.demands), method)
    assert rmpsd.check(solution.market, solution.owner, solution.prices)
    assert solution.revenue == pytest.approx(rmpsd.solve(market, method).revenue)


@FORMS
def test_lots_reserves_and_zeros_carry_over(form):
    values, demands, qualities = [9, 0, 7, 4], [2, 1, 3, 1], [3, 0, 2, 5]
    stock = {"counts": [2, 1, 4, 0], "reserves": [20, 0, 11, 0]}
    matrix = np.outer(values, qualities).astype(float)
    matrix[0, 3] = 1  # in a lot without copies
    found = rmpsd.solve(as_related(UnrelatedMarket(form(matrix), demands, **stock)))
    assert found.revenue == pytest.approx(rmpsd.solve(Market(values, demands, qualities, **stock)).revenue)


@FORMS
@pytest.mark.parametrize("rows", [[[1, 2], [2, 4.000001]], [[1, 2], [2, 0]], [[1, 0], [0, 1.0]]])
def test_prefix_refuses_a_matrix_that_is_not_quite_related(form, rows):
    with pytest.raises(rmpsd.InputError, match="related valuations"):
        rmpsd.solve(UnrelatedMarket(form(np.array(rows, float)), [1, 1]), "prefix")
