"""Samples of what users store. Run with a release on the path, this pickles them to the file given."""

import pickle
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rmpsd
from rmpsd import distributed, files, hardness, samples


def things(folder):
    """Every public class, and outcomes in each way that they can be made."""
    market = rmpsd.Market([20, 9], [1, 2], [3, 2], ["A", "B"], ["x", "y"], counts=[2, 300], reserves=[0, 1])
    solution, matrix, plain = rmpsd.solve(market), samples.sparse(3, 4), samples.related("cents", 4, 6)
    report = rmpsd.check(market, rmpsd.Sales([0, 1], [0, 1], [1, 2], [70, 0.5]))
    batch, small = rmpsd.MarketBatch.from_markets([market, market]), rmpsd.Market([5], [2], [1], counts=[4])
    yield from (market, matrix, matrix.lot_valuations, solution, solution.sales, report, *report.violations)
    yield from (batch, rmpsd.solve_many(batch), rmpsd.solve_many([matrix], "best"), rmpsd.solve_many([plain]))
    yield from (
        rmpsd.round_down(solution, 7),
        rmpsd.round_down(rmpsd.solve(plain), 1),
        rmpsd.cross_check(plain),
    )
    yield rmpsd.Outcome(small, [-1, 0, -1, 0], [np.inf, 3, 6, 4])
    yield rmpsd.Outcome.from_sales(plain, rmpsd.Sales([2], [1], [1], [3]), np.arange(6), relaxed=True)
    yield from (rmpsd.list_prices(solution), rmpsd.best_prices(market, solution.sales))
    yield from (rmpsd.best_prices(small, [0, -1, -1, -1]), rmpsd.explain(solution, lot=1))
    yield from (rmpsd.equilibrium(small), rmpsd.Progress(7, 8, 0.5), rmpsd.Interrupted(solution))
    yield from (rmpsd.InputError("a"), rmpsd.BackendError("b"), rmpsd.FallbackWarning("c"))
    yield from (files.ReadingNotice("d"), files.EncodingGuessWarning("e"), files.ReadOptions(decimal="comma"))
    yield from (hardness.proper_market([13, 12, 11, 10]), hardness.Witness((0, -1), (2, np.inf), 2))
    yield distributed.ParquetSummary(2, 1, 143, 144, {"bad": "negative"})
    (folder / "b.csv").write_text("market,buyer,value,demand\nn,A,20,1\nn,B,10,2\nm,C,1,1\n")
    (folder / "i.csv").write_text("item,quality,count\nx,3,2\ny,2,1\n")
    yield files.read_batch(folder / "b.csv", folder / "i.csv")
    yield (read := files.read_market(folder / "b.csv", folder / "i.csv", only_market="n"))
    account = files.account_of(read)
    yield from (account, *account.tables, *account.tables[0].left_out)


def contents(thing):
    """All that its public attributes hold, in Python's own types."""
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist() if thing.size < 1000 else thing.sum().item()
    if isinstance(thing, dict):
        return {key: contents(entry) for key, entry in thing.items()}
    if isinstance(thing, list | tuple) or type(thing).__name__ == "_Violations":
        return list(map(contents, thing[:1000]))
    if not type(thing).__module__.startswith("rmpsd"):
        return thing
    held = {name: getattr(thing, name) for name in dir(thing) if name[0] != "_"}
    return {name: contents(entry) for name, entry in held.items() if not callable(entry)}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, chdir(scratch):
        pairs = [(pickle.dumps(thing, 4), contents(thing)) for thing in things(Path())]
    Path(sys.argv[1]).write_bytes(pickle.dumps(pairs, 4))
