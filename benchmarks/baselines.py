"""What a user would write instead."""

from typing import Any

import numpy as np

from rmpsd._solvers.highs import Program


def general_model(worth: Any, demands: Any, time_limit: float) -> tuple[float, float]:
    """The revenue and the bound that HiGHS reaches on the textbook big-M model."""
    program, (n, m) = Program(mip_rel_gap=1e-6, time_limit=time_limit), worth.shape
    big = max(np.sort(row)[-demand:].sum() for row, demand in zip(worth, demands, strict=True))
    gets = program.add_variables(np.zeros((n, m)), upper=1.0, integral=True)
    wins = program.add_variables(np.zeros(n), upper=1.0, integral=True)
    pays, price = program.add_variables(np.ones((n, m))), program.add_variables(np.zeros(m))
    level, above = program.add_variables(np.zeros(n), lower=-np.inf), program.add_variables(np.zeros((n, m)))
    cell = np.ones((n, m))
    program.add_rows(n, [(1, gets), (-demands, wins)], 0, 0)
    program.add_rows(m, [(1, gets.T)], 0, 1)
    program.add_rows(n * m, [(1, pays), (-big, gets)], -np.inf, 0)
    program.add_rows(m, [(1, price), (-1, pays.T), (big, gets.T)], big, big)
    program.add_rows(n, [(worth, gets), (-1, pays)], 0, np.inf)
    program.add_rows(n, [(worth, gets), (-1, pays), (-demands, level), (-1, above)], 0, np.inf)
    program.add_rows(n * m, [(1, above), (cell, level[:, None]), (cell, price)], worth.ravel(), np.inf)
    answer = program.solve()
    return 0.0 if answer.values is None else float(answer.values[pays].sum()), answer.bound
