"""A table of buyers and one of items to a related market."""

from collections.abc import Callable
from functools import partial

from rmpsd._base.errors import InputError
from rmpsd._base.threads import side_by_side
from rmpsd._model.market import AnyMarket, Market
from rmpsd.files._formats.cells import Texts
from rmpsd.files._markets import listing
from rmpsd.files._markets.limits import Stated
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Read
from rmpsd.files._tables import labels, settling
from rmpsd.files._tables.names import respelt
from rmpsd.files._tables.table import Table

_TWO_CORES = 50_000  # rows from which a thread for the names pays
_TYPED = 20_000  # rows up to which a table may have been typed, and its names are compared by meaning


def read(buyers: Table, items: Table) -> Read:
    (bids, theirs), (stock, its) = listed(buyers), listed(items)
    compare_markets(buyers, theirs, items, its)
    return assembled(
        partial(Market, bids.amounts, bids.quantities, stock.amounts), buyers, bids, items, stock
    )


def assembled(
    make: Callable[..., AnyMarket], buyers: Table, bids: Listing, items: Table, stock: Listing
) -> Read:
    """`make` lacks only the names and the stock."""
    make = partial(make, bids.names, stock.names, counts=stock.quantities, reserves=stock.reserves)
    market = made(make, (buyers, bids), (items, stock))
    return Read(market, {"buyers": bids.carried, "items": stock.carried}, Stated(bids.limits, stock.limits))


def compare_markets(buyers: Table, theirs: str, items: Table, its: str) -> None:
    if theirs and its and theirs != its:
        items.notices.append(
            f"{items.place} lists the market {its!r}, and {buyers.place} the market {theirs!r}"
        )


def listed(table: Table) -> tuple[Listing, str]:
    """The rows of the table's one market, and the name of that."""
    names = table.body.columns[table.column(table.layout.key)] if table.layout.key in table.roles else None
    if isinstance(names, Texts) and len(names) >= _TWO_CORES:
        # The column keeps both answers for when they are asked for.
        side_by_side(lambda: (names.mentioning(labels.SOUGHT), names.packed), lambda: settling.prepare(table))
    else:
        settling.prepare(table)
    market = listing.require_one_market(table)
    rows = listing.read(table)
    if table.options.repeats:
        listing.number_repeats(rows)
    elif rows.names is not None and len(rows.rows) <= _TYPED:
        key = table.layout.key
        table.notices += respelt(map(table.texts(key).__getitem__, rows.rows.tolist()), key)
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
