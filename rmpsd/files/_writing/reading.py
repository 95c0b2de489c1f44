"""What the outputs tell of the tables that a market or a batch was read from, if it was."""

from collections.abc import Iterable
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd._model.tables import Columns
from rmpsd._model.units import units_of
from rmpsd._report.page import Fact
from rmpsd.files._account import account_of
from rmpsd.files._tables.words import plain


def facts(read: object, stored: bool = False) -> list[Fact]:
    """For a summary. One that is `stored` names the files without their folders."""
    lines = [] if (account := account_of(read)) is None else account.lines(folders=not stored)
    return [("" if at else "Read", line) for at, line in enumerate(lines)]


def entry(read: object) -> dict[str, Any]:
    """For a JSON document."""
    account = account_of(read)  # a stored market has kept only its units
    stored = ({} if account is None else account.as_dict()) | units_of(read).stated
    return {"reading": stored} if stored else {}


def own_columns(read: object, side: str) -> Columns:
    account = account_of(read)
    return {} if account is None else account.carried(side)


def grouping(read: object, by: str | Iterable[str]) -> Columns:
    """The carried columns of the items that have these headings."""
    carried = {plain(heading): (heading, cells) for heading, cells in own_columns(read, "items").items()}
    for heading in (wanted := headings(by)):
        if plain(heading) not in carried:
            raise InputError(f"the items have no carried column {heading!r} to add up the sales by")
    return dict(carried[plain(heading)] for heading in wanted)


def headings(by: str | Iterable[str]) -> list[str]:
    """In one text, `+` stands between them."""
    return [part.strip() for part in by.split("+")] if isinstance(by, str) else validate.listed("by", by)


def has_column_of_reserves(read: object) -> bool:
    account = account_of(read)
    return account is not None and account.reads_reserves
