"""Buyers who each pay for their own target group, and items with a column for each group."""

from functools import partial

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd._model.market import UnrelatedMarket
from rmpsd.files._markets import related
from rmpsd.files._markets.listing import Listing
from rmpsd.files._markets.opening import Read
from rmpsd.files._options import column_hint
from rmpsd.files._tables.layout import group_key, positions
from rmpsd.files._tables.table import Table

_MOST_LISTED = 30


def read(buyers: Table, items: Table) -> Read:
    bids, theirs = related.listed(buyers)
    columns = _columns(buyers, bids, items)
    items.item_columns = sorted(set(columns))
    if "quality" not in items.roles and ("floor" in items.roles or items.options.floor is not None):
        raise InputError(
            f"a floor is for each unit of quality, and {items.place} has one for each target group. Say "
            f"which the floor counts, with {column_hint('quality')} and --column "
            f"target={buyers.heading('target')!r}, or give a 'reserve price'"
        )
    stock, its = related.listed(items)
    related.compare_markets(buyers, theirs, items, its)
    qualities = {items.headings[at]: items.amounts(at)[stock.rows] for at in items.item_columns}
    targets = [items.headings[at] for at in columns]
    worth = bids.amounts, bids.quantities, qualities or {"quality": stock.amounts}, targets
    return related.assembled(partial(UnrelatedMarket.from_target_groups, *worth), buyers, bids, items, stock)


def _columns(buyers: Table, bids: Listing, items: Table) -> list[int]:
    """For each buyer, the column of its group. One who names none pays for the quality, if there is one."""
    quality = list(items.roles.get("quality", ()))
    free = [at for at in sorted(items.ignored + quality) if items.headings[at]]
    keys, texts = [group_key(items.headings[at]) for at in free], buyers.texts("target")
    found: dict[str, int] = {}
    for row in bids.rows.tolist():
        if (group := texts[row]) in found:
            continue
        exact = [at for at in free if items.headings[at] == group]
        columns = exact or [free[at] for at in positions([group_key(group)], keys)] if group else quality
        if len(columns) != 1:
            have = listed("column", [items.headings[at] for at in columns or free], most=_MOST_LISTED)
            how_many = "several columns" if columns else "no column"
            cause = (
                f"the target group {printable(group, 60)!r} has {how_many}" if group else "the cell is empty"
            )
            raise InputError(
                f"{buyers.cell(row, buyers.column('target'))}: {cause}. {items.place} has {have}"
            )
        found[group] = columns[0]
    return [found[texts[row]] for row in bids.rows.tolist()]
