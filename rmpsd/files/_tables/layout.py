"""Which columns each kind of table has, and how a header names them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd.files import _controls
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._options import ReadOptions, column_hint
from rmpsd.files._tables import numerals
from rmpsd.files._tables.names import loose_key
from rmpsd.files._tables.words import plain as plain
from rmpsd.files._tables.words import without_unit as without_unit

Roles = dict[str, tuple[int, ...]]
"""For each role its column, or the several columns of which a name is built."""

NAMING = ("buyer", "item", "market", "target")
NUMERIC = ("value", "demand", "quality", "count", "reserve", "floor", "limit", "price", "quantity")
LITERAL = "name is literal"
"""The heading of a column that marks the rows whose names are not to be questioned."""
UNLISTED = "unlisted pairs"
"""That of a column which says `forbid` if a pair without a row is forbidden."""
RESERVE, LIMIT, TARGET = "reserve price", "limit per buyer", "target group"
HEADINGS = {"reserve": RESERVE, "limit": LIMIT, "target": TARGET}


def group_key(cell: Any) -> str:
    """Equal for `Women 25–54` and `women25_54`."""
    key = re.sub(r"[- \u2010-\u2015\u2212]+", " ", loose_key(plain(cell)))
    return re.sub(r"(?<!\d) | (?!\d)", "", key)


def turned_off(role: str, options: ReadOptions) -> bool:
    return role in options.columns and plain(options.columns[role]) in ("", "none")


def is_among(heading: str, names: Any) -> bool:
    """Whether an option such as `ignore` names this heading."""
    wanted = () if isinstance(names, bool) else map(plain, _controls.each(names))
    return any(name in (own := plain(heading), without_unit(own)) for name in wanted)


@dataclass(frozen=True)
class Layout:
    kind: str
    """What the account calls such a table."""
    title: str
    """The name of the sheet to prefer."""
    key: str
    """The column that names a row."""
    required: tuple[str, ...]
    optional: tuple[str, ...]
    groups: frozenset[str] = frozenset()
    """The keys of target groups. If there are any, a header names one of them at least."""

    @property
    def wide(self) -> bool:
        """Whether every other column is an item's valuations."""
        return self.kind == "matrix"

    def match(self, header: Sequence[Any], options: ReadOptions, place: str) -> Roles | None:
        """Where each column is, or None if this row is no header of such a table."""
        # Most rows that are tried are rows of numbers, and may have thousands.
        letters = "".join([cell for cell in header if isinstance(cell, str)]).casefold()
        ours = [role for role in self.required if role not in options.columns]
        if letters.isascii() and any(role[:4] not in letters for role in ours):
            return None
        if self.groups and (
            not any(map(self._names_a_group, header)) or any(map(numerals.is_number, header))
        ):
            return None
        cells = list(map(plain, header))
        found = {
            role: self._candidates(role, header, cells, options) for role in (*self.required, *self.optional)
        }
        if not all(found[role] for role in self.required) or not (self.groups or any(found.values())):
            return None
        # A column that the user has given a role has no other by its heading.
        named = {
            columns[0]
            for role in found
            for columns in found[role]
            if self._is_named(role, columns, cells, options)
        }
        for role, candidates in found.items():
            if role not in options.columns and role not in self.required:
                found[role] = candidates = [columns for columns in candidates if columns[0] not in named]
            if len(candidates) > 1:
                raise InputError(
                    f"{place}: columns {candidates[0][0] + 1} and {candidates[1][0] + 1} could both be "
                    f"{role!r}: rename one, or choose with {column_hint(role)}"
                )
        roles = {role: candidates[0] for role, candidates in found.items() if candidates}
        whole = [columns for columns in roles.values() if len(columns) == 1]
        if len(set(whole)) < len(whole):
            raise InputError(f"{place}: one column would serve twice: check --column (columns= in Python)")
        return roles | ({LITERAL: (cells.index(LITERAL),)} if LITERAL in cells else {})

    def names_a_role(self, heading: str, options: ReadOptions) -> bool:
        roles, cells = (*self.required, *self.optional), [plain(heading)]
        return self._names_a_group(heading) or any(
            self._candidates(role, [heading], cells, options) for role in roles
        )

    @staticmethod
    def _is_named(role: str, columns: tuple[int, ...], cells: list[str], options: ReadOptions) -> bool:
        return (
            len(columns) == 1
            and role in options.columns
            and is_among(cells[columns[0]], options.columns[role])
        )

    def _names_a_group(self, cell: Any) -> bool:
        return not self.groups.isdisjoint((key := group_key(cell), without_unit(key)))

    def _candidates(
        self, role: str, header: Sequence[Any], cells: list[str], options: ReadOptions
    ) -> list[tuple[int, ...]]:
        own = plain(options.columns[role]) if role in options.columns else None
        found = named_by(own, cells, role in NAMING) if own and not turned_off(role, options) else []
        # One table may have our heading where another has the user's.
        shared = self.kind in ("prices", "limits") and role in self.required
        if not found and (
            own is None or shared or (role not in self.required and not turned_off(role, options))
        ):
            ours = positions(self._spellings(role, own is None), cells)
            found = [(at,) for at in ours if shared or not is_among(cells[at], options.ignore)]
        # The user's own columns may stand beside ours in a price list, and one of two may be spelt exactly.
        exact = role if self.kind == "prices" else options.columns.get(role)
        return [columns for columns in found if text_of(header[columns[0]]) == exact] or found

    def _spellings(self, role: str, loosely: bool) -> list[str]:
        if role == "floor":  # it may as well be money for a copy, or a storey
            return []
        word = HEADINGS.get(role, role)
        spellings = [word, word[:-1] + "ies" if word.endswith("y") else word + "s"]
        spellings += ["limits per buyer"] * (role == "limit")
        if self.kind in ("valuations", "limits") and role in ("value", *NAMING):
            return spellings + (["valuation"] if role == "value" else [f"{role} name", f"{role} id"])
        return spellings + [f"{role} name", f"{role} id", "name"] * (loosely and role == self.key)


def named_by(heading: str, cells: list[str], joining: bool) -> list[tuple[int, ...]]:
    """The columns that have this heading of the user's, or else, `joining`, those of its parts in `a+b`."""
    if found := positions([plain(heading)], cells):
        return [(at,) for at in found]
    parts = [positions([plain(part)], cells) for part in heading.split("+")]
    return [tuple(part[0] for part in parts)] if joining and all(len(part) == 1 for part in parts) else []


def positions(spellings: list[str], cells: list[str]) -> list[int]:
    for spelling in spellings:
        if spelling in cells:
            return [at for at, cell in enumerate(cells) if cell == spelling]
    return [at for at, cell in enumerate(cells) if cell[-1:] in ")]" and without_unit(cell) in spellings]


_STOCK = ("count", "reserve", "limit", "market")
BUYERS = Layout("buyers", "buyers", "buyer", ("value", "demand"), ("buyer", "limit", "market"))
ITEMS = Layout("items", "items", "item", ("quality",), ("item", "floor", *_STOCK))
MATRIX = Layout("matrix", "buyers", "buyer", ("demand",), ("buyer", "limit", "market"))
PRICES = Layout("prices", "items", "item", ("item", "buyer", "price"), ("quantity", "market"))
LIMITS = Layout("limits", "limits", "buyer", ("limit", "buyer", "item"), ("market", UNLISTED))
# Buyers with target groups, and the items that go with them once their `groups` are filled in.
TARGETED = replace(BUYERS, required=(*BUYERS.required, "target"))
AUDIENCES = replace(ITEMS, required=(), optional=("quality", *ITEMS.optional))
# Valuations in long form, and the two tables that may go with them.
PAIRS = Layout("valuations", "valuations", "buyer", ("value", "buyer", "item"), ("demand", *_STOCK, UNLISTED))
DEMANDS = Layout("buyers", "buyers", "buyer", ("demand", "buyer"), ("limit", "market"))
STOCK = Layout("items", "items", "item", ("item",), _STOCK)


def of_items(options: ReadOptions) -> Layout:
    """Items whose quality is turned off are all alike."""
    return AUDIENCES if turned_off("quality", options) else ITEMS
