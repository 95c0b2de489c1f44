"""Which columns each kind of table has, and how a header names them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd.files._options import ReadOptions

NUMERIC = ("value", "demand", "quality", "count", "price")
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


def plain(cell: Any) -> str:
    """A heading without its case, padding and underscores."""
    return "" if cell is None else " ".join(str(cell).replace("_", " ").strip("\ufeff").casefold().split())


@dataclass(frozen=True)
class Layout:
    title: str
    """`"buyers"` or `"items"`: the name of the sheet to prefer."""
    key: str
    """The column that names a row."""
    required: tuple[str, ...]
    optional: tuple[str, ...]
    wide: bool = False
    """Whether every other column is an item's valuations."""

    def match(self, header: Sequence[Any], options: ReadOptions, place: str) -> dict[str, int] | None:
        """Where each column is, or None if this row is no header of such a table."""
        cells = [plain(cell) for cell in header]
        found = {role: self._positions(role, cells, options) for role in self.required + self.optional}
        if not all(found[role] for role in self.required):
            return None
        for role, positions in found.items():
            if len(positions) > 1:
                raise InputError(
                    f"{place}: columns {positions[0] + 1} and {positions[1] + 1} could both be {role!r}: "
                    f"rename one, or choose with --column {role}=NAME (columns= in Python)"
                )
        for role in {self.key, "count"} & found.keys() & options.columns.keys():
            if not found[role]:
                raise InputError(f"{place}: there is no column {options.columns[role]!r}")
        roles = {role: positions[0] for role, positions in found.items() if positions}
        if len(set(roles.values())) < len(roles):
            raise InputError(f"{place}: one column would serve twice: check --column (columns= in Python)")
        return roles

    def _positions(self, role: str, cells: list[str], options: ReadOptions) -> list[int]:
        own = [plain(options.columns[role])] if role in options.columns else []
        usual = [role, "qualities" if role == "quality" else role + "s"]
        # A price list may be ours, with our names, beside a bid book with the user's.
        spellings = own if own and "price" not in self.required else own + usual
        if role == self.key and not own:
            spellings += [f"{role} name", f"{role} id", "name"]
        for spelling in spellings:
            if positions := [at for at, cell in enumerate(cells) if cell == spelling]:
                return positions
        return [at for at, cell in enumerate(cells) if len(cell) < 200 and _UNIT.sub("", cell) in spellings]

    def numeric(self, roles: dict[str, int], width: int) -> list[int]:
        others = sorted(set(range(width)) - set(roles.values())) if self.wide else []
        return [at for role, at in roles.items() if role in NUMERIC] + others


BUYERS = Layout("buyers", "buyer", ("value", "demand"), ("buyer", "market"))
ITEMS = Layout("items", "item", ("quality",), ("item", "count", "market"))
MATRIX = Layout("buyers", "buyer", ("demand",), ("buyer", "market"), wide=True)
PRICES = Layout("items", "item", ("item", "buyer", "price"), ("market",))
