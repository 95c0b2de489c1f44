"""A table of buyers and one of items to a related market."""

from collections.abc import Callable

from rmpsd._base.errors import InputError
from rmpsd._model.market import AnyMarket, Market
from rmpsd.files._markets import listing
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Carried
from rmpsd.files._tables import settling
from rmpsd.files._tables.table import Table


def read(buyers: Table, items: Table) -> tuple[AnyMarket, Carried]:
    (bids, theirs), (stock, its) = listed(buyers), listed(items)
    if theirs and its and theirs != its:
        items.notices.append(
            f"{items.place} lists the market {its!r}, and {buyers.place} the market {theirs!r}"
        )
    market = made(
        lambda: Market(
            bids.amounts,
            bids.quantities,
            stock.amounts,
            bids.names,
            stock.names,
            counts=stock.quantities,
            reserves=stock.reserves,
        ),
        (buyers, bids),
        (items, stock),
    )
    return market, {"buyers": bids.carried, "items": stock.carried}


def listed(table: Table) -> tuple[Listing, str]:
    """The rows of the table's one market, and the name of that."""
    settling.prepare(table)
    market = listing.require_one_market(table)
    rows = listing.read(table)
    if table.options.repeats:
        listing.number_repeats(rows)
    return rows, market


def made(make: Callable[[], AnyMarket], *sides: tuple[Table, Listing]) -> AnyMarket:
    """The market looks for repeated names anyway, so their rows are sought only if it finds a fault."""
    try:
        return make()
    except InputError as error:
        argument, at = error._entry or ("", 0)
        for table, rows in sides:
            for _, fault in listing.repeats(rows, Origin.of(table)):
                raise InputError(fault) from None
            if (role := argument.removesuffix("s")) in ("count", "reserve") and role in table.roles:
                raise InputError(f"{table.cell(int(rows.rows[at]), table.column(role))}: {error}") from None
        raise InputError(f"{sides[0][0].place}: {error}") from None
