"""The rows of a table that each name a buyer or an item of other tables."""

from collections.abc import Iterable

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd.files._markets.listing import Origin
from rmpsd.files._tables.names import UNKNOWN, Names
from rmpsd.files._tables.table import Table


def positions(table: Table, role: str, names: Names, owner: str) -> Ints:
    """For all rows. One whose name `owner` does not have is a fault."""
    texts = table.names(role)
    codes = {text: names.find(text) for text in set(texts)}
    found = np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts))
    refuse_unknown(table, role, found, found < 0, owner)
    return found


def refuse_unknown(table: Table, role: str, found: Ints, among: object, owner: str = "the market") -> None:
    def cause(row: int) -> str:
        how_many = "no" if found[row] == UNKNOWN else "more than one"
        return f"{owner} has {how_many} {role} {printable(table.texts(role)[row], 60)!r}"

    table.fault(np.flatnonzero((found < 0) & np.asarray(among)), table.column(role), cause)


def leave_out_with(table: Table, role: str, known: Names, others: Iterable[Table]) -> None:
    """Leaves out the rows whose buyer or item is not `known` because one of the `others` left it out."""
    if left_out := {name for other in others for name in other.names_left_out(role)} - {""}:
        texts, gone = table.texts(role), Names(list(left_out))
        absent = {text for text in set(texts) if text not in known and text in gone}
        table.leave_out(
            np.flatnonzero([text in absent for text in texts]), f"rows of {role}s that are left out"
        )


def refuse_repeats(table: Table, rows: Ints, keys: Ints) -> None:
    """`keys` has a number for the pair in each of these rows."""
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any():
        _, firsts, cell = np.unique(keys, return_index=True, return_inverse=True)
        at = int((firsts[cell] != np.arange(len(keys))).argmax())
        row, earlier = int(rows[at]), int(rows[firsts[cell[at]]])
        buyer, item = (printable(table.texts(role)[row], 60) for role in ("buyer", "item"))
        raise InputError(
            f"{table.body.locate(row)}: buyer {buyer!r} and item {item!r} are listed twice, here "
            f"and in {Origin.of(table).beside(row, earlier)}. Keep one of the two"
        )
