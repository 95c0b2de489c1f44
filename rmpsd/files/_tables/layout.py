"""Which columns each kind of table has, and how a header names them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd.files._formats.cells import text_of
from rmpsd.files._options import ReadOptions, column_hint
from rmpsd.files._tables.names import INVISIBLE, loose_key

Roles = dict[str, tuple[int, ...]]
"""For each role its column, or the several columns of which a name is built."""

NAMING = ("buyer", "item", "market", "target")
LITERAL = "name is literal"
"""The heading of a column that marks the rows whose names are not to be questioned."""
UNLISTED = "unlisted pairs"
"""That of a column which says `forbid` if a pair without a row is forbidden."""
MARKERS = (LITERAL, UNLISTED)
RESERVE, LIMIT, TARGET = "reserve price", "limit per buyer", "target group"
_HEADINGS = {"reserve": RESERVE, "limit": LIMIT, "target": TARGET}
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
_LONGEST_HEADING = 200


def plain(cell: Any) -> str:
    """A heading without its case, padding and underscores."""
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return " ".join(text.replace("_", " ").casefold().split())


def spaced(heading: str) -> str:
    """As `plain`, with the words of `maxCPM` apart."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def without_unit(heading: str) -> str:
    return (
        _UNIT.sub("", heading)
        if heading.endswith((")", "]")) and len(heading) < _LONGEST_HEADING
        else heading
    )


def group_key(cell: Any) -> str:
    """Equal for `Women 25–54` and `women25_54`."""
    key = re.sub(r"[- \u2010-\u2015\u2212]+", " ", loose_key(plain(cell)))
    return re.sub(r"(?<!\d) | (?!\d)", "", key)


def turned_off(role: str, options: ReadOptions) -> bool:
    return role in options.columns and plain(options.columns[role]) in ("", "none")


@dataclass(frozen=True)
class Layout:
    kind: str
    """What the account calls such a table."""
    title: str
    """`"buyers"` or `"items"`: the name of the sheet to prefer."""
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
        try:
            letters = "".join(header).casefold()
        except TypeError:
            letters = "".join([cell for cell in header if isinstance(cell, str)]).casefold()
        if letters.isascii() and any(
            role[:4] not in letters for role in self.required if role not in options.columns
        ):
            return None
        if self.groups and not any(map(self._names_a_group, header)):
            return None
        cells = list(map(plain, header))
        wanted = (*self.required, *self.optional, LITERAL)
        found = {role: self._candidates(role, header, cells, options) for role in wanted}
        if not all(found[role] for role in self.required):
            return None
        for role, candidates in found.items():
            if len(candidates) > 1:
                raise InputError(
                    f"{place}: columns {candidates[0][0] + 1} and {candidates[1][0] + 1} could both be "
                    f"{role!r}: rename one, or choose with {column_hint(role)}"
                )
        if self.key in options.columns and not found[self.key] and not turned_off(self.key, options):
            raise InputError(f"{place}: there is no column {options.columns[self.key]!r}")
        roles = {role: candidates[0] for role, candidates in found.items() if candidates}
        whole = [columns for columns in roles.values() if len(columns) == 1]
        if len(set(whole)) < len(whole):
            raise InputError(f"{place}: one column would serve twice: check --column (columns= in Python)")
        return roles

    def names_a_role(self, heading: str, options: ReadOptions) -> bool:
        roles, cells = (*self.required, *self.optional), [plain(heading)]
        return self._names_a_group(heading) or any(
            self._candidates(role, [heading], cells, options) for role in roles
        )

    def _names_a_group(self, cell: Any) -> bool:
        return not self.groups.isdisjoint((key := group_key(cell), without_unit(key)))

    def _candidates(
        self, role: str, header: Sequence[Any], cells: list[str], options: ReadOptions
    ) -> list[tuple[int, ...]]:
        own = plain(options.columns[role]) if role in options.columns else None
        found: list[tuple[int, ...]] = [(at,) for at in positions([own], cells)] if own else []
        # A price list or a table of limits may have our names, beside a bid book with the user's.
        if not found and (own is None or (self.kind in ("prices", "limits") and role in self.required)):
            found = [(at,) for at in positions(self._spellings(role, own is None), cells)]
        if not found and own and role in NAMING and "+" in own:
            parts = [positions([part.strip()], cells) for part in own.split("+")]
            found = [tuple(part[0] for part in parts)] if all(len(part) == 1 for part in parts) else []
        if self.kind == "prices":  # the user's own columns may stand beside ours
            return [columns for columns in found if header[columns[0]] == role] or found
        return found

    def _spellings(self, role: str, loosely: bool) -> list[str]:
        if role == "floor":  # it may as well be money for a copy, or a storey
            return []
        word = _HEADINGS.get(role, role)
        spellings = [word, word[:-1] + "ies" if word.endswith("y") else word + "s"]
        spellings += ["limits per buyer"] * (role == "limit")
        if self.kind in ("valuations", "limits") and role in ("value", *NAMING):
            return spellings + (["valuation"] if role == "value" else [f"{role} name", f"{role} id"])
        return spellings + [f"{role} name", f"{role} id", "name"] * (loosely and role == self.key)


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
