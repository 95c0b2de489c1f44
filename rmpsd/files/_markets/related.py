"""A table of buyers and one of items to a market, by one quality or by target groups."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd.files._formats import arrow
from rmpsd.files._markets import listing
from rmpsd.files._markets.opening import Read
from rmpsd.files._questions import Question
from rmpsd.files._tables.layout import group_key, positions
from rmpsd.files._tables.table import Table

_MOST_LISTED = 30


def read(buyers: Table, items: Table) -> Read:
    bids = listing.of_one_market(buyers)
    columns = _groups(buyers, items) if "target" in buyers.roles else []
    items.item_columns = sorted(set(columns).difference(items.roles.get("quality", ())))
    stock = listing.of_one_market(items)
    make: Callable[..., AnyMarket] = partial(
        Market, bids.numbers["value"], bids.numbers["demand"], stock.numbers["quality"]
    )
    if columns:
        qualities = {items.headings[at]: items.amounts(at)[items.kept] for at in sorted(set(columns))}
        worth = (
            bids.numbers["value"],
            bids.numbers["demand"],
            qualities,
            [items.headings[at] for at in columns],
        )
        make = partial(UnrelatedMarket.from_target_groups, *worth)
    market = listing.made(
        partial(make, bids.packed, stock.packed, **stock.stock), buyers.place, (items, stock)
    )
    return Read(market, bids, stock)


def _groups(buyers: Table, items: Table) -> list[int]:
    """For each buyer, the column of its group. One who names none pays for the quality, if there is one."""
    quality, rows = list(items.roles.get("quality", ())), np.flatnonzero(buyers.kept)
    free = [at for at in sorted(items.unused + quality) if items.headings[at]]
    groups, codes = arrow.encoded(arrow.take(buyers.names("target"), rows))
    keys, found = [group_key(items.headings[at]) for at in free], []
    for code, group in enumerate(groups):
        exact = [at for at in free if items.headings[at] == group]
        columns = exact or [free[at] for at in positions([group_key(group)], keys)] if group else quality
        if len(columns) != 1:
            have = listed("column", [items.headings[at] for at in columns or free], most=_MOST_LISTED)
            how_many = "several columns" if columns else "no column"
            cause = (
                f"the target group {printable(group, 60)!r} has {how_many}" if group else "the cell is empty"
            )
            cell = buyers.cell(int(rows[(codes == code).argmax()]), buyers.column("target"))
            raise InputError(f"{cell}: {cause}. {items.place} has {have}")
        found.append(columns[0])
    if found and not quality and ("floor" in items.roles or items.options.floor is not None):
        raise Question(
            f"a floor is for each unit of quality, and {items.place} has one for each target group. Say "
            "which the floor counts",
            {"columns": {"quality": items.headings[min(found)], "target": buyers.heading("target")}},
        )
    return [found[code] for code in codes.tolist()]
