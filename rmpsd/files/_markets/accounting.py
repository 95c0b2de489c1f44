"""Makes sure that each option has met something, and gathers the account of the tables."""

from collections.abc import Iterable
from dataclasses import replace

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed
from rmpsd.files import _controls
from rmpsd.files._account import Account, TableAccount
from rmpsd.files._markets import units
from rmpsd.files._markets.opening import Carried, Opened
from rmpsd.files._questions import Question, flags
from rmpsd.files._tables import screening, unused
from rmpsd.files._tables.screening import SKIPPED
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally


def account(opened: Opened, carried: Carried, pieces: Iterable[Tally] | None = None) -> Account:
    """A cluster brings the tally of each table's `pieces`."""
    options, tables = opened.options, list(opened.tables.values())
    tallies = dict(zip(tables, pieces or map(Tally.of, tables), strict=True))
    for condition in map(str, _controls.conditions(options.where)):
        if condition not in options._standing and not any(condition in one.met for one in tallies.values()):
            raise InputError(f"no row has the value in {flags({'where': condition})}: check its spelling")
    require_rows_left_out(tables)
    folders = tuple(opened.folder_of(table) for table in tables)
    return Account(
        tuple(
            _of_table(table, tallies[table], folder) for table, folder in zip(tables, folders, strict=True)
        ),
        floor=None if options.floor is None else float(options.floor),
        _carried=carried,
        per=None if options.per is None else float(options.per),
        currency=units.check(tallies),
        _folders=folders,
        standard_size=options.standard_size,
    )


def _of_table(table: Table, tally: Tally, folder: str) -> TableAccount:
    own, ruled = tally.account(table, folder), [table.headings[at] for at in unused.of_rules(table)]
    return replace(own, ignored=tuple(heading for heading in own.ignored if heading not in ruled))


def require_rows_left_out(tables: list[Table]) -> None:
    """That the right ones were."""
    for table in tables:
        if table.doubt:
            raise table.doubt
    _require_skipped_rows(tables)


def _require_skipped_rows(tables: list[Table]) -> None:
    """Each span of `--skip-rows` must name a row, and one for all tables must not hit another's data."""
    meeting: dict[tuple[str, tuple[int, int]], bool] = {}
    hit = []
    for table in tables:
        rows, named = table.options._placing("skip_rows", table.layout.kind)
        for span in rows.spans if rows else ():
            meets, key = _meets(table, *span), (table.layout.kind * named, span)
            meeting[key] = meeting.get(key, False) or meets
            hit += [table] * (meets and not named and table not in hit)
    for (kind, span), meets in meeting.items():
        if not meets:
            raise InputError(
                f"--skip-rows {kind}{'=' * bool(kind)}{_controls.Rows((span,))} names no row of a table. "
                "It takes the numbers of rows, and not how many"
            )
    if len(hit) > 1 and any(
        screening.has_numbers(one, one.gone[SKIPPED]) for one in hit if SKIPPED in one.gone
    ):
        rows = str(hit[0].options._placing("skip_rows", hit[0].layout.kind)[0])
        raise Question(
            f"--skip-rows {rows} would leave out rows of the "
            f"{listed('table', [table.place for table in hit])}. "
            "In its place, name each table that it is for",
            *({"skip_rows": {table.layout.kind: rows}} for table in reversed(hit)),
            trial={},
        )


def _meets(table: Table, start: int, end: int) -> bool:
    header, last = table.header.number, int(table.body.numbers.max(initial=0))
    inside = 0 < start < header or (end > header and start <= last) or -table.size <= start < 0
    return screening.skipped_rows(table) is not None and (inside or table.header.transposed)
