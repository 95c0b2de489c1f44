"""Gathers the account of tables that have been read, with all its notices."""

from collections.abc import Iterator

from rmpsd.files import _controls
from rmpsd.files._account import Account
from rmpsd.files._markets import leftovers, units
from rmpsd.files._markets.opening import Carried, Opened
from rmpsd.files._options import column_hint
from rmpsd.files._tables import screening
from rmpsd.files._tables.layout import turned_off
from rmpsd.files._tables.tally import Tally


def account(
    opened: Opened, carried: Carried, notices: list[str], pieces: list[Tally] | None = None
) -> Account:
    """A cluster brings the tally of each table's `pieces`."""
    said, options, tables = [], opened.options, list(opened.tables.values())
    tallies = dict(zip(tables, pieces or map(Tally.of, tables), strict=True))
    for table, tally in tallies.items():
        said += table.notices
        if pieces is None:
            said += [*screening.notices(table), *leftovers.above(table), *leftovers.beside(table, tally)]
        said += leftovers.columns(table, tallies)
        if not tally.rows and table.layout.kind != "limits":
            said.append(f"{table.place} has no rows{' that are used' * bool(tally.left_out)}")
    currency, mixed = units.currency(list(tallies.values()))
    said += [*units.notices(tallies), *mixed, *_of_options(opened, list(tallies.values())), *notices]
    return Account(
        tuple(tally.account(table) for table, tally in tallies.items()),
        tuple(dict.fromkeys(said)),
        None if options.floor is None else float(options.floor),
        carried,
        None if options.per is None else float(options.per),
        currency,
    )


def _of_options(opened: Opened, tallies: list[Tally]) -> Iterator[str]:
    """Those that did nothing, or maybe more than was meant."""
    options, tables = opened.options, list(opened.tables.values())
    for condition in map(str, _controls.conditions(options.where)):
        if not any(condition in tally.met for tally in tallies):
            yield f"no row has the value in --where {condition!r}: check its spelling"
    skipping = [table for table in tables if "skipped rows" in table.rows_left_out]
    if len(unnamed := [one for one in skipping if not options._placing("skip_rows", one.layout.kind)[1]]) > 1:
        yield (
            f"--skip-rows left out rows of {' and '.join(table.place for table in unnamed)}. If it is for "
            f"one table, name that, as in --skip-rows {unnamed[-1].layout.kind}=ROWS"
        )
    meant = _controls.by_table("skip_rows", options.skip_rows).keys() - {"prices"}
    if (
        meant
        and not skipping
        and not any(table.header.number > 1 or table.header.transposed for table in tables)
    ):
        yield "--skip-rows names no row below a header. It takes the numbers of rows, and not how many"
    for role in "count", "reserve", "floor", "limit":
        missing = role in options.columns and not any(role in table.roles for table in tables)
        if missing and not turned_off(role, options):
            yield f"no table has the column {options.columns[role]!r} as its {role}, so there is none"
    if any("market" in table.roles for table in tables):
        return
    if "market" in options.columns and not turned_off("market", options):
        yield f"no table has the column {options.columns['market']!r}, so all rows are one market"
    elif options.only_market is not None:
        yield f"no table has a column 'market', so all rows were read: use {column_hint('market')}"
