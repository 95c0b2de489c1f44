"""What a table that has been read tells the account. The tallies of its pieces add up."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from rmpsd.files._account import Omission, TableAccount
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._tables import currencies, numerals, screening, words
from rmpsd.files._tables.layout import LITERAL, UNLISTED
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Table

PLAIN = ""
"""The sign of a number above 0 that is no percentage."""

_MOST_UNITS = 50  # distinct cells in a column that names units


@dataclass
class Tally:
    rows: int
    left_out: dict[str, Omission]
    met: set[str]
    signs: dict[tuple[str, int, str], tuple[int, str]]
    """By market, column and sign, the number and the place of the first cell that shows it.

    In a column that names each row's unit or currency, the sign is the whole cell.
    """

    @classmethod
    def of(cls, table: Table) -> "Tally":
        shown = {(at, sign): rows for at in table.numeric for sign, rows in _signs(table, at).items()}
        for at in naming_units(table):
            texts, codes = arrow.encoded(table.texts(at))
            named = [code for code, text in enumerate(texts) if not numerals.is_missing(text)]
            shown |= {(at, texts[code]): codes == code for code in named[:_MOST_UNITS]}
        markets, members = [""], np.broadcast_to(0, table.size)
        if "market" in table.roles and any(sign for _, sign in shown):
            markets, members = arrow.encoded(table.names("market"))
        signs: dict[tuple[str, int, str], tuple[int, str]] = {}
        for (at, sign), having in shown.items():
            having, by_market = having & table.kept, sign not in (PLAIN, "%")
            firsts = [int(having.argmax())] if having.any() else []
            if by_market and len(markets) > 1:
                rows = np.flatnonzero(having)
                firsts = sorted(rows[np.unique(members[rows], return_index=True)[1]].tolist())
            for row in firsts:
                market = match_key(markets[members[row]]) if by_market else ""
                signs.setdefault((market, at, sign), (int(table.body.numbers[row]), table.cell(row, at)))
        return cls(int(table.kept.sum()), table.left_out, table.met, signs)

    @classmethod
    def joined(cls, pieces: list["Tally"]) -> "Tally":
        left_out = {
            reason: reduce(Omission._and, [one.left_out[reason] for one in pieces if reason in one.left_out])
            for reason in {reason for one in pieces for reason in one.left_out}
        }
        signs = {key: first for one in reversed(pieces) for key, first in one.signs.items()}
        return cls(
            sum(one.rows for one in pieces), left_out, set().union(*(one.met for one in pieces)), signs
        )

    def account(self, table: Table, folder: str) -> TableAccount:
        def bare(place: str) -> str:
            return place.removeprefix(folder)

        conditions, matrix = screening.conditions_of(table), table.layout.wide
        idle = [
            table.headings[at]
            for at in table.unused
            if at not in table.gone_columns and not table.carries(at)
        ]
        return TableAccount(
            table.layout.kind,
            bare(table.place),
            self.rows,
            {
                role: table.heading(role)
                for role in sorted(table.roles, key=table.column)
                if role not in (LITERAL, UNLISTED)
            },
            tuple(heading for heading in idle if heading),
            tuple(
                Omission(reason, one.count, tuple(map(bare, one.places)), one.names)
                for reason, one in sorted(self.left_out.items())
            ),
            len(table.item_columns) * matrix,
            () if matrix else tuple(table.headings[at] for at in table.item_columns),
            (*table.controls.values(), *(f"where {', '.join(map(str, own))}" for own in conditions.values())),
        )


def naming_units(table: Table) -> list[int]:
    """The columns that say in what each row's money is."""
    if not table.layout.wide and not table.roles.keys() & {"value", "reserve", "floor", "price"}:
        return []
    named = (at for at in table.unused if words.meaning(table.headings[at]) in ("currency", "unit"))
    return [at for at in named if not table.is_dismissed(at)]


def _signs(table: Table, at: int) -> dict[str, Mask]:
    signs = dict(table.numerals(at).signs)
    for text, cells in table.header.markup.formats.items():
        sign = "%" if text == "%" else currencies.sign_of(text)
        if sign and len(rows := table.rows_among(row for row, column in cells if column == at)):
            signs[sign] = signs.get(sign, np.zeros(table.size, bool)).copy()
            signs[sign][rows] = True
    if "%" in signs or not table.header.number:  # another piece may have percentages
        signs[PLAIN] = (table.numbers(at) > 0) & ~signs.get("%", np.False_)
    return signs
