"""The rows of a table that each name a buyer or an item of other tables."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._markets.listing import Origin
from rmpsd.files._questions import Answer
from rmpsd.files._tables.names import UNKNOWN, Names
from rmpsd.files._tables.table import Table


class Owned(NamedTuple):
    """Rows of a table, each with the position of its buyer, or each with that of its lot."""

    table: Table
    rows: Ints
    owners: Ints

    def one_each(self, at: int, cells: NDArray[Any], filled: Mask, count: int) -> Ints:
        """For each owner an entry, filled if any is, or else -1. Those that are filled must agree."""
        entries, chosen = np.flatnonzero(filled), np.full(count, -1)
        chosen[self.owners] = np.arange(len(self.rows))
        chosen[self.owners[entries[::-1]]] = entries[::-1]
        for entry in entries[cells[entries] != cells[chosen[self.owners[entries]]]]:
            row, first = self.rows[[entry, chosen[self.owners[entry]]]].tolist()
            place = Origin.of(self.table).beside(*self.table.body.numbers[[row, first]].tolist())
            raise self.differs(row, at, self.table.text(first, at), place)
        return chosen

    def differs(self, row: int, at: int, other: str, place: str) -> InputError:
        own, other, heading = (
            printable(one, 60) for one in (self.table.text(row, at), other, self.table.headings[at])
        )
        return InputError(
            f"{self.table.cell(row, at)}: that name has a {heading} of {own} here, and of {other} in {place}"
        )


def positions(table: Table, role: str, names: Names, owner: str, others: Iterable[Table]) -> Ints:
    """For all rows. One whose name `owner` lacks is a fault, unless the `others` left it out."""
    texts, codes = arrow.encoded(table.require_names(role))
    found = names.find_all(texts, table.place)
    if (found == UNKNOWN).any():
        left_out = list(dict.fromkeys(name for other in others for name in other.names_left_out(role)))
        gone = Names(left_out, order=table.options.dates).find_all(texts, table.place) != UNKNOWN
        table.leave_out(
            np.flatnonzero((gone & (found == UNKNOWN))[codes]), f"rows of {role}s that are left out"
        )
    refuse_unknown(table, role, found[codes], found[codes] < 0, owner)
    return np.asarray(found[codes])


def refuse_unknown(
    table: Table,
    role: str,
    found: Ints,
    among: Mask,
    owner: str = "the market",
    answers: Iterable[Answer] = (),
) -> None:
    def cause(row: int) -> str:
        how_many = "no" if found[row] == UNKNOWN else "more than one"
        return f"{owner} has {how_many} {role} {printable(table.names(role)[row].as_py(), 60)!r}"

    table.fault(among, table.column(role), cause, *answers)


def refuse_repeats(table: Table, rows: Ints, keys: Ints) -> None:
    """`keys` has a number for the pair in each of these rows."""
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any():
        _, firsts, cell = np.unique(keys, return_index=True, return_inverse=True)
        at = int((firsts[cell] != np.arange(len(keys))).argmax())
        buyer, item = (printable(table.names(role)[int(rows[at])].as_py(), 60) for role in ("buyer", "item"))
        row, earlier = table.body.numbers[rows[[at, firsts[cell[at]]]]].tolist()
        raise InputError(
            f"{table.body.locate(row)}: buyer {buyer!r} and item {item!r} are listed twice, here "
            f"and in {Origin.of(table).beside(row, earlier)}. Keep one of the two"
        )
