"""Finds the header among the rows at the top of a sheet. It may be spread over two of them."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, takewhile, zip_longest

from rmpsd.files._formats.arrow import text_of
from rmpsd.files._formats.sheets import Header
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables import numerals
from rmpsd.files._tables.layout import LITERAL, Layout, Roles, plain, turned_off
from rmpsd.files._tables.table import Table


def first(place: str, rows: Iterable[Header], layout: Layout, options: ReadOptions) -> Table | None:
    """The table under the first row that is a header of this layout."""
    above: list[Header] = []
    for row, below in pairwise(chain(rows, [None])):
        assert row is not None
        if (roles := _roles(row, layout, options)) is None:
            if LITERAL in row.cells:  # this is the header of another kind of table, and names follow
                return None
            above.append(row)
            continue
        header = row
        if not layout.wide:  # any row of words could be the items of a matrix
            header, roles = _widened(above[-1] if above else None, row, below, roles, layout, options)
        table = _table(place, header, roles, layout, options)
        if header is not row:
            table.controls["header_row"] = "header in two rows"
        table.above = [one for one in above if one.place != header.place]
        return table
    return None


def ending_at(
    place: str, rows: Iterable[Header], last: int, layout: Layout, options: ReadOptions
) -> Table | None:
    """The table whose header is made of all these rows up to the number `last`."""
    own = list(takewhile(lambda row: 0 < row.number <= last, rows))
    # Rows that were given for all tables are the header of some, and must not swallow the data of another.
    if not own or not (options._placing("header_row", layout.kind)[1] or all(map(_is_words, own[1:]))):
        return None
    header = own[0] if len(own) == 1 else _joined(own, layout, options)
    roles = _roles(header, layout, options)
    return None if roles is None else _table(place, header, roles, layout, options)


def _table(place: str, header: Header, roles: Roles, layout: Layout, options: ReadOptions) -> Table:
    if header.labels is not None and not turned_off(layout.key, options):
        roles.setdefault(layout.key, (header.labels,))
    return Table(place, header, layout, roles, options)


def _roles(header: Header, layout: Layout, options: ReadOptions) -> Roles | None:
    return (
        None if layout.wide and len(header.cells) < 2 else layout.match(header.cells, options, header.place)
    )


def _widened(
    above: Header | None,
    row: Header,
    below: Header | None,
    roles: Roles,
    layout: Layout,
    options: ReadOptions,
) -> tuple[Header, Roles]:
    """The header together with a neighbour, if that row plainly is a part of it."""
    if below is not None and below.number == row.number + 1 and _is_words(below):
        pairs = list(zip_longest(map(plain, row.cells), map(plain, below.cells), fillvalue=""))
        needed = [pairs[roles[role][0]] for role in layout.required]
        if all(lower in ("", upper) for upper, lower in needed) and any(a != b != "" for a, b in pairs):
            header = _joined([row, below], layout, options)
            more = _roles(header, layout, options) or {}
            # Cells that are merged over both rows repeat.
            if more and (all(lower for _, lower in needed) or len(more) > len(roles)):
                return header, more
    if above is not None and above.number == row.number - 1 and _is_words(above):
        header = _joined([above, row], layout, options, keep=[at for each in roles.values() for at in each])
        titled = not any(map(text_of, above.cells[1:])) and plain(above.cells[0]) != layout.key
        if not titled and len(more := _roles(header, layout, options) or {}) > len(roles):
            return header, more
    return row, roles


def _is_words(row: Header) -> bool:
    return not any(map(numerals.is_number, row.cells))


def _joined(rows: list[Header], layout: Layout, options: ReadOptions, keep: Sequence[int] = ()) -> Header:
    """A heading is its cells from the top down, unless only one of them names a role.

    A cell that spans several columns stands in the first, so an empty one continues it.
    """
    cells: list[str] = []
    spanning = [""] * len(rows)
    for at, column in enumerate(zip_longest(*(row.cells for row in rows))):
        own = list(map(text_of, column))
        top = next((level for level, text in enumerate(own) if text), len(own))
        spanning = spanning[:top] + own[top:] if top < len(own) else own
        whole, alone = (" ".join(dict.fromkeys(filter(None, parts))) for parts in (spanning, own))
        choices = [whole, own[-1], alone] + ([] if keep else own)
        named = (text for text in choices if text and layout.names_a_role(text, options))
        cells.append(own[-1] if at in keep else next(named, whole))
        if layout.names_a_role(own[0], options) and not any(own[1:]):
            spanning = [""] * len(rows)
    return rows[-1]._replace(cells=cells, place=rows[0].place)
