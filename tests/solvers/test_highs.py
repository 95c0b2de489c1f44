from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run


def test_refusals_are_errors():
    with pytest.raises(RuntimeError, match="mip_rel_gapp"):
        Program(mip_rel_gapp=0.1)


def test_rows_of_unequal_length_add_up_their_terms():
    program = Program()
    x = program.add_variables(np.ones(3), upper=10.0)
    program.add_sums(3, [(np.array([0, 0, 2]), 1, x), (0, 1, x[0])], -np.inf, [4, 0, 7])
    assert program.solve().values.tolist() == [0, 4, 7]
    program.add_rows(1, [(1, x[2])], 8, np.inf)
    assert program.solve().infeasible


def test_a_solver_that_does_not_hear_its_cancellation_is_told_to_stop_and_not_waited_for(monkeypatch):
    released, ended, program, answers = Event(), Event(), Program(), []
    question = SimpleNamespace(data_out=SimpleNamespace(mip_dual_bound=7.0), interrupt=answers.append)

    def deaf(_):
        released.wait(5)
        ended.set()

    monkeypatch.setattr(Program, "_run", deaf)
    program._news.ask_with_bound(question)
    answer = program.solve(Run(select("c"), time_limit=0))
    assert not ended.is_set()
    released.set()
    assert (answer.values, answer.bound) == (None, 7.0)
    program._news.ask(question)
    assert answers == [False, True]
