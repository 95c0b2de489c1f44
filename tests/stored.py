"""Samples of what users store. Run with a release on the path, this pickles them to the file given."""

import lzma
import pickle
import shutil
import sys
from contextlib import chdir
from itertools import chain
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
    yield files.ReadOptions(decimal="comma")
    yield from (hardness.proper_market([13, 12, 11, 10]), hardness.Witness((0, -1), (2, np.inf), 2))
    yield distributed.ParquetSummary(2, 1, 143, 144, {"bad": "negative"})
    (folder / "b.csv").write_text("market,buyer,value,demand\nn,A,20,1\nn,B,10,2\nm,C,1,1\n")
    (folder / "i.csv").write_text("item,quality,count\nx,3,2\ny,2,1\n")
    yield files.read_batch(folder / "b.csv", folder / "i.csv")
    yield (read := files.read_market(folder / "b.csv", folder / "i.csv", only_market="n"))
    account = files.account_of(read)
    yield from (account, *account.tables, *account.tables[0].left_out)


def ruled_things(folder):
    """Markets with limits and target groups, what is made of them, and readings with every option."""
    related = rmpsd.Market(
        [20, 9, 7], [2, 2, 1], [3, 2], [*"ABC"], ["x", "y"], counts=[2, 3], reserves=[0, 1]
    )
    groups = rmpsd.UnrelatedMarket.from_target_groups(
        [20, 9, 7],
        [2, 2, 1],
        {"W": [3, 1], "M": [1, 4]},
        ["W", "M", "W"],
        [*"ABC"],
        ["x", "y"],
        counts=[2, 3],
    )
    cells = rmpsd.SparseValuations.from_cells([0, 0, 1, 2], [0, 1, 1, 0], [9, 4, 6, 5], (3, 2))
    sparse = rmpsd.UnrelatedMarket(cells, [2, 2, 1], counts=[2, 3], reserves=[1, 0])
    dense = rmpsd.UnrelatedMarket([[9, 4], [0, 6], [5, 0]], [2, 2, 1], counts=[2, 3])
    by_pair = [[1, np.inf], [0, 2], [1, 1]]
    markets = [related.replace(limits=limits) for limits in (1, [1, 2], [[1], [2], [0]], by_pair)]
    markets += [
        groups,
        groups.replace(limits=by_pair),
        dense.replace(limits=by_pair),
        sparse.replace(limits=1),
    ]
    markets.append(
        sparse.replace(limits=rmpsd.SparseValuations(cells.indptr, cells.indices, [1, 2, 2, 1], (3, 2)))
    )
    yield from map(rmpsd.solve, markets)
    solution, too_many = rmpsd.solve(markets[5]), rmpsd.Sales([0], [0], [2], [1])
    yield from (rmpsd.solve_many(markets[3:5]), rmpsd.round_down(solution, 7), rmpsd.list_prices(solution))
    yield from (rmpsd.check(markets[0], too_many), rmpsd.explain(solution, buyer="C"))
    yield from (
        rmpsd.best_prices(markets[5], solution.sales),
        rmpsd.equilibrium(rmpsd.Market([5, 4], [2, 2], [1] * 3)),
    )
    (folder / "b.csv").write_text(
        "buyer,CPM,demand,target,Status,Agent\nA,$20,1,W,Firm,p\nB,$9,2,M,Firm,q\nC,$1,1,M,Off,r\n"
    )
    (folder / "i.csv").write_text("item,W,M,count,Day\nx,3000,1000,2,Mon\ny,1000,4000,3,Tue\n")
    asked = {
        "columns": {"value": "CPM", "target": "target", "quality": "W"},
        "per": 1000,
        "floor": 2,
        "limit": 1,
        "where": "Status=Firm",
    }
    yield (
        read := files.read_market(
            folder / "b.csv", folder / "i.csv", **asked, header_row={"buyers": 1}, carry=["Agent", "Day"]
        )
    )
    yield from (account := files.account_of(read), *account.tables)
    yield files.ReadOptions(settings=shutil.copy(Path(__file__).parent / "data" / "settings-v1.toml", folder))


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
    if isinstance(thing, files.Account):
        held["carried"] = [thing.carried("items"), thing.carried("buyers")]
    return {name: contents(entry) for name, entry in held.items() if not callable(entry)}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, chdir(scratch):
        pairs = [
            (pickle.dumps(thing, 4), contents(thing)) for thing in chain(things(Path()), ruled_things(Path()))
        ]
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(pairs, 4)))
