"""Stops where the headings of a price list or a card say that its prices mean something else."""

import re

from rmpsd._base.errors import InputError
from rmpsd._model.market import AnyMarket
from rmpsd._model.units import units_of
from rmpsd.files._account import Account, account_of
from rmpsd.files._formats import arrow
from rmpsd.files._markets import units
from rmpsd.files._questions import Question
from rmpsd.files._tables import currencies, unused, words
from rmpsd.files._tables.layout import turned_off
from rmpsd.files._tables.table import Table

FLAT = "price per item"
_FOR_A_COPY = re.compile(rf"prices?|(price|rate)s? (per|/) ({words.COPIES})\w*( spot)?")
_CANCELLED = r"(?i)^(cancel|void|lost|withdrawn|storn|annul)"
_YES = r"(?i)^(y|yes|true|1|x)$"


def question(table: Table, market: AnyMarket) -> None:
    _of_price(table, market)
    account = account_of(market) or Account(())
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


def _of_price(table: Table, market: AnyMarket) -> None:
    heading, spaced = table.heading("price"), words.spaced(table.heading("price"))
    if (
        units.basis_of(heading)
        or re.search(r"per (\d|unit of)", spaced)
        or (market.has_sizes and re.search(r"per (spot|item)", spaced))
        or ("quantity" in table.roles and re.search(r"\btotal\b", spaced))
        or _has_other_scale(heading, market)
    ):
        raise InputError(
            f"{table.place}: the column {heading!r} must be the price of one copy, in the money of the bids: "
            "convert it, and head it 'price'"
        )


def _has_other_scale(heading: str, market: AnyMarket) -> bool:
    tables = (account_of(market) or Account(())).tables
    return units.scale(heading) not in {"", *(units.scale(one.columns.get("value", "")) for one in tables)}


def is_flat(caption: str) -> bool:
    """Whether a card calls its rates the price of an item, as in `Price (EUR)` or `Rate per spot`."""
    said = (word for word in re.findall(r"\w+|/", caption) if not currencies.is_unmistakable(word))
    return words.plain(caption).startswith(FLAT) or bool(_FOR_A_COPY.fullmatch(words.plain(" ".join(said))))


def require_rates(table: Table, caption: str, unit: str, market: AnyMarket) -> None:
    """What a card calls its rates must fit the `unit` that the options give them."""
    said, basis, per = words.plain(caption), units.basis_of(caption), table.options.per
    if said.startswith(FLAT) or (said.startswith("rate per ") and not is_flat(caption)):  # as we write them
        fits = said == words.plain(unit)
    else:
        # `--per 1` says that the audience counts thousands, if its heading does not.
        thousands = basis == 1000 and (units.IN_THOUSANDS.search(words.spaced(unit)) or (per and per <= 1))
        fits = (basis in (None, per or 1) or bool(thousands)) and not _has_other_scale(caption, market)
        if market.has_sizes and (seconds := words.FOR_SECONDS.search(said)):
            fits &= int(seconds[1]) == units_of(market).standard_size
    if not fits:
        raise InputError(f"{table.place} has a {caption!r}, and these options ask for a {unit!r}")
