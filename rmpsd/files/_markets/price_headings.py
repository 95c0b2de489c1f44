"""Stops at the columns of a price list that say more than a buyer and the price of one copy."""

import re

from rmpsd._base.errors import InputError
from rmpsd._model.market import AnyMarket
from rmpsd.files._account import Account, account_of
from rmpsd.files._formats import arrow
from rmpsd.files._markets import units
from rmpsd.files._questions import Question
from rmpsd.files._tables import unused, words
from rmpsd.files._tables.layout import turned_off
from rmpsd.files._tables.table import Table

_CANCELLED = r"(?i)^(cancel|void|lost|withdrawn|storn|annul)"
_YES = r"(?i)^(y|yes|true|1|x)$"


def question(table: Table, market: AnyMarket) -> None:
    account = account_of(market) or Account(())
    _of_price(table, account)
    # Our own price lists carry the columns of the items along.
    theirs = {*account.carried("items"), *(heading for one in account.tables for heading in one.ignored)}
    counts = market.has_counts and "quantity" not in table.roles and not turned_off("quantity", table.options)
    for at in unused.unread(table):
        heading = table.headings[at]
        if words.meaning(heading) == "status":
            rows = arrow.matching(table.texts(at), _YES if re.match(_CANCELLED, heading) else _CANCELLED)
            table.fault(rows, at, "the sale may be void. If it is", *table.skipping(rows))
        elif (
            counts
            and words.meaning(re.sub("(?i)sold", "", heading)) == "stock"
            and heading.removeprefix("own ") not in theirs
            and (table.numbers(at)[table.kept] > 1).any()
        ):
            cause = f"{table.place}: the column {heading!r} may hold the copies of each sale"
            raise Question(cause, {"columns": {"quantity": heading}}, {"columns": {"quantity": "none"}})


def _of_price(table: Table, account: Account) -> None:
    heading, spaced = table.heading("price"), words.spaced(table.heading("price"))
    of_values = {units.scale(one.columns.get("value", "")) for one in account.tables}
    if (
        units.basis_of(heading)
        or re.search(r"per (\d|unit of)", spaced)
        or ("quantity" in table.roles and re.search(r"\btotal\b", spaced))
        or units.scale(heading) not in {"", *of_values}
    ):
        raise InputError(
            f"{table.place}: the column {heading!r} must be the price of one copy, in the money of the bids: "
            "convert it, and head it 'price'"
        )
