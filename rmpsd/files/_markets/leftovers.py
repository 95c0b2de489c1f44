"""Notices on columns, sheets and rows that could be stock, floors or limits, and were not read as such.

Each is judged by its name, its numbers and its place. None of this changes what is read.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats
from rmpsd._base.wording import listed, printable
from rmpsd._model.market import AnyMarket
from rmpsd.files._formats.cells import Sheet, filled, listed_cells, text_of
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import numerals, screening
from rmpsd.files._tables.layout import RESERVE, TARGET, group_key, plain, spaced, turned_off, without_unit
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Profile, Tally

_WORDS = {
    "limit": r"limits?|caps?|per (buyer|bidder|advertiser|customer|client|order)|max\w* (\w+ )?per",
    "reserve": r"reserves?|reservation|floors?|min|minimums?|mindest\w*",
    "count": r"counts?|quantit\w+|qty|copies|capacit\w+|stock|supply|inventory|avail\w*|"
    r"seats|spots|slots|units",
}
_MEANINGS = {
    "count": "the number of copies",
    "reserve": "the least price of a copy",
    "floor": "the least price of a unit of quality",
    "limit": "the most copies for one buyer",
}
PER_UNIT = re.compile(
    r"\b(e?cpm|cpt|tkp|cpp|cpc|cpv|per (?!spot|copy|item|slot|seat|lot|break)\w+)\b|/ ?(1,?000|k)\b"
)
# Numbers under these headings count something else.
_OTHER = re.compile(
    r"\b(id|code|key|sku|index|rank|row|year|quarter|month|week|day|date|time|hour|start|end|minute|"
    r"second|sec|duration|length|episode|season|series|channel|zip|age|rating|share|reach|impression|"
    r"audience|viewer|view|click|grp|tvr|adult|men|women|children|kid|household)s?\b|\w (no|nr|number)$|"
    r"\d\d \d\d"
)
_MONEY = re.compile(r"\b(price|rate|cost|bid|fee|e?cpm|budget|spend|revenue)s?\b")
_FILLERS = re.compile(r"\b(prices?|total|of|no|number|per|buyer|max|in|left|cpm)\b")
_OF_A_BUYER = re.compile(r"max(imum)?|priority")
_DATES = (1900, 2100), (19000101, 21001231)
_ENDS = 200  # rows at either end of a table whose names are looked at
_FEW = 4  # so many small numbers may run on by chance
_DWARFS = 100
_TIERS = 10  # a priority, a tier or a limit seldom goes higher
_OVER_TIERS = 3  # valuations with decimals stand apart from those at so many times their size,
_WHOLE_OVER_TIERS = 50  # and whole ones at so many
_SCALE = 3  # a floor may be so many times the highest bid


def _words_of(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", without_unit(spaced(heading)).replace("/", " per ")))


def _named_role(heading: str) -> str | None:
    words = _words_of(heading)
    if words.startswith("min") and _OTHER.fullmatch(words.partition(" ")[2]):  # such as `Min age`
        return None
    roles = [role for role, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)]
    return next((role for role in roles if role != "limit" or not _MONEY.search(words)), None)


def _is_only_a_role(name: str) -> bool:
    """Such as `Seats available`, and unlike `Floor Depot`."""
    rest = re.sub(rf"\b({'|'.join(_WORDS.values())})\b", "", words := _words_of(name))
    return rest != words and not _FILLERS.sub("", rest).strip()


def columns(table: Table, tallies: dict[Table, Tally]) -> Iterator[str]:
    """Of those that are ignored."""
    options = table.options
    chosen_by = screening.conditions_of(table) if options.where else {}
    doubted: dict[tuple[str, ...], list[str]] = {}
    for at in table.ignored:
        heading = table.headings[at]
        if table.layout.kind == "buyers" and _may_name_groups(table, at, tallies):
            yield (
                f"{table.place}: the column {heading!r} is ignored, since the items have a quality. If it "
                f"names their columns, use {column_hint('target', repr(heading))}, and otherwise --column "
                "target=none"
            )
        if table.layout.kind == "buyers" and plain(heading) == RESERVE and "reserve" not in options.columns:
            yield f"{table.place}: the column {heading!r} is ignored, since a reserve belongs to an item"
        if at not in chosen_by and (roles := _possible_roles(table, at, tallies)):
            doubted.setdefault(tuple(roles), []).append(heading or f"number {at + 1}, without a heading")
    for its, headings in doubted.items():
        uses = ", or ".join(f"{_MEANINGS[role]}, use --column {role}=NAME" for role in its)
        silencing = " ".join(f"--column {role}=none" for role in its if role != "floor" or len(its) == 1)
        ignored = f"{listed('column', headings)} {'are' if len(headings) > 1 else 'is'} ignored"
        advice = f"If that holds {uses} (columns= in Python). Otherwise use {silencing}"
        yield f"{table.place}: the {ignored}. {advice}"


def _may_name_groups(buyers: Table, at: int, tallies: dict[Table, Tally]) -> bool:
    """By its heading, or because its cells are headings of numbers among the items."""
    if "target" in buyers.options.columns or "target" in buyers.roles:
        return False
    groups = {group_key(one.headings[other]) for one in tallies for other in tallies[one].profiles}
    cells = set(map(group_key, tallies[buyers].samples.get(at, ())))
    return plain(buyers.headings[at]) == TARGET or 2 * len(cells & groups) > len(cells)


def _possible_roles(table: Table, at: int, tallies: dict[Table, Tally]) -> list[str]:
    """Of those that no column plays and that the user has not settled."""
    heading, options, profile = table.headings[at], table.options, tallies[table].profiles.get(at)
    taken = {role for other in tallies for role in other.roles} | options.columns.keys()
    free, role = set(table.layout.optional) - taken, _named_role(heading)
    words, sample = _words_of(heading), tallies[table].samples.get(at, ())
    if role in (None, "count") and profile and "count" in taken and re.search(r"\bmax(imum)?\b", words):
        role = role if _MONEY.search(words) or _OTHER.search(words) else "limit"
    if role is None:
        wanted = options.carry is not True and table.carries(at)
        return (
            []
            if wanted or not profile
            else [one for one in _by_numbers(table, at, profile, tallies) if one in free]
        )
    # Only the columns of the items have a profile. A floor that is all words is a storey.
    numbered = any(re.search(r"\d", cell) for cell in sample)
    named = _is_only_a_role(heading) and (numbered or role != "reserve")
    named |= role == "limit" and numbered and bool(re.search(r"\b(per|frequency)\b", words))
    if turned_off(role, options) or not (profile or named):
        return []
    if role == "limit":  # several limits can hold at once
        return [role] * (role not in options.columns)
    if role == "reserve" and "floor" in table.layout.optional:
        per_unit = PER_UNIT.search(spaced(heading))
        return [
            one for one in ([] if per_unit else [role]) + ["floor"] * ("floor" not in taken) if one in free
        ]
    return [role] * (role in free)


def _by_numbers(table: Table, at: int, profile: Profile, tallies: dict[Table, Tally]) -> Iterator[str]:
    """The roles that its numbers could play."""
    numbering = profile.rising and profile.size > 1 and profile.high - profile.low + 1 == profile.size
    numbering &= profile.size > _FEW or not 1 < profile.low < 10
    words = _words_of(table.headings[at]).partition(" per ")[0]
    money = _MONEY.fullmatch(words.rpartition(" ")[2])
    dated = any(low <= profile.low and profile.high <= high for low, high in _DATES)
    leading = at < min(table.used, default=0) and (profile.rising or at in table.header.index_columns)
    labelling = not profile.decimals and (numbering or dated or leading)
    if profile.low < 0 or (not money and (labelling or _OTHER.search(words))):
        return
    quality = _range(tallies[table], table.rates) if table.layout.kind == "items" else None
    if table.item_columns and quality and profile.high >= quality[1] / 10:
        groups = [tallies[table].profiles[group] for group in table.item_columns]
        if profile.decimals or not all(group.low % 1 or group.high % 1 for group in groups):
            return  # a target group that nobody asks for
    if not (money or profile.decimals) and (profile.low, profile.high) != (1, 1) and profile.high:
        yield "count"
    bids = next(iter(tallies))
    if profile.decimals > 2 or (value := _range(tallies[bids], bids.rates)) is None or "floor" in table.roles:
        return
    low, high = (
        bid * size / (table.options.per or 1) for bid, size in zip(value, quality or (1, 1), strict=True)
    )
    if low < profile.high <= _SCALE * high and profile.low <= high:
        yield "reserve"
    elif (
        quality
        and value[0] < profile.high <= _SCALE * value[1]
        and profile.low <= value[1]
        and "reserve" not in table.options.columns
    ):
        yield "floor"


def _range(tally: Tally, among: list[int]) -> tuple[float, float] | None:
    profiles = [tally.profiles[at] for at in among if at in tally.profiles]
    return (min(one.low for one in profiles), max(one.high for one in profiles)) if profiles else None


def above(table: Table) -> Iterator[str]:
    """Of the rows above the header: a label with its number, or a number over each item of a matrix."""
    for row in table.above if "count" in table.layout.optional or table.layout.wide else ():
        label = next((text_of(cell) for cell in row.cells if filled(cell)), "")
        cells = (row.cells[at] if at < len(row.cells) else None for at in table.item_columns)
        over_items = table.layout.wide and all(map(numerals.is_number, cells))
        named = _is_only_a_role(re.sub(r"(?i) per \w+", "", label))
        if (named and any(map(numerals.is_number, row.cells))) or (
            over_items and not numerals.is_number(label) and not _OTHER.search(_words_of(label))
        ):
            header = hint("header_row", f"{table.layout.kind}={table.header.number}")
            yield (
                f"{row.place}: {printable(label, 40)!r} is above the header, and was left out. If it is "
                f"stock, a floor or a limit, give it as a column of the items, and otherwise use {header}"
            )


def beside(table: Table, tally: Tally) -> Iterator[str]:
    """Of a column that an empty one and a column of names part from the rest, as in a second table."""
    for gap, sample in tally.samples.items():
        names = tally.samples.get(gap + 1)
        far = [table.headings[at] for at in table.used if at > gap]
        parted = not (sample or table.headings[gap]) and 0 < len(far) < len(table.used)
        if (
            parted
            and names
            and table.layout.key in table.roles
            and (key := table.column(table.layout.key)) < gap
        ):
            own, other = (listed_cells(table.body.columns[at]) for at in (key, gap + 1))
            if own != other and not names.isdisjoint(map(text_of, own)):
                yield (
                    f"{table.place}: the {listed('column', far)} may belong to a second table, whose names "
                    f"in column {gap + 2} are in another order. Each row was read straight across"
                )


def sold(matrix: Table) -> Iterator[str]:
    """Of the columns that are read as items."""
    headings = [matrix.headings[at] for at in matrix.item_columns]
    headings = [one for one in headings if _is_only_a_role(one) or _OF_A_BUYER.fullmatch(_words_of(one))]
    if headings and not matrix.options.matrix:
        yield (
            f"{matrix.place}: sold the {listed('column', headings)} as an item. If that is stock, a floor or "
            "a limit, give it in a table of items, and otherwise confirm it with --matrix (matrix= in Python)"
        )


def outliers(matrix: Table, columns: dict[int, Floats]) -> Iterator[str]:
    """Of a first or last column of whole numbers that is unlike the rest, such as a budget or a priority."""
    if matrix.options.matrix or len(matrix.item_columns) < 3 or np.count_nonzero(matrix.kept) < 2:
        return
    for at in matrix.item_columns[0], matrix.item_columns[-1]:
        own = columns[at][matrix.kept]
        if own.all() and not (own % 1).any() and (how := _how_unlike(matrix, at, columns)):
            yield (
                f"{matrix.place}: the column {matrix.headings[at]!r} {how}, and was sold as an item. Leave "
                "it out with --carry NAME, or confirm it with --matrix"
            )


def _how_unlike(matrix: Table, at: int, columns: dict[int, Floats]) -> str:
    own, others = columns[at][matrix.kept], [other for other in matrix.item_columns if other != at]

    def each(holds: Callable[[Floats], Any]) -> bool:
        return all(holds(columns[other][matrix.kept]) for other in others)

    if each(lambda values: values.max() < own.min() / _DWARFS):
        return "is far larger than the others"
    if at < matrix.column("demand") < others[0] or others[-1] < matrix.column("demand") < at:
        return "is parted from the others by the demands"
    if own.max() <= _TIERS and each(
        lambda values: values.max() > (_OVER_TIERS if (values % 1).any() else _WHOLE_OVER_TIERS) * own.max()
    ):
        return "has small whole numbers, unlike the others"
    return ""


def rows(table: Table) -> Iterator[str]:
    """Of valuations in either form: the rows that are read as a buyer's, or left out for an empty demand."""
    if table.options.matrix or table.options.totals == "keep":
        return
    emptied = table.rows_left_out.get("rows with an empty number", np.empty(0, np.int64))
    among = table.kept.copy()
    among[emptied] = True
    listed_rows = np.flatnonzero(among)
    ends = listed_rows[:1].tolist() + listed_rows[-1:].tolist() if table.layout.wide else []
    by_name = {
        table.name_of(row): row for row in listed_rows[:_ENDS].tolist() + listed_rows[-_ENDS:].tolist()
    }
    found = {row for name, row in by_name.items() if _is_only_a_role(name)}
    for row in sorted(found | {row for row in ends if _looks_like_stock(table, row)}):
        yield (
            f"{table.body.locate(row)}: {printable(table.name_of(row), 40)!r} may be the stock or the floor "
            f"of each item, and was {'read as a buyer' if table.kept[row] else 'left out'}. If so, give it "
            f"in a table of items and use {table.skipping([row])}, and otherwise use --totals keep"
        )


def _looks_like_stock(matrix: Table, row: int) -> bool:
    """It has all its cells, and in place of a demand nothing, or their sum."""
    demands = matrix.numerals[matrix.column("demand")].read_with(matrix.decimal)
    cells = np.array([matrix.numerals[at].read_with(matrix.decimal)[row] for at in matrix.item_columns])
    if not np.isfinite(cells).all() or np.isnan(demands[row]):
        return bool(np.isfinite(cells).all() and len(cells))
    largest = np.count_nonzero(demands[matrix.kept] >= demands[row]) == 1 and matrix.kept.sum() > 2
    return bool(
        largest and np.count_nonzero(cells) > 1 and not (cells % 1).any() and cells.sum() == demands[row]
    )


def sheets(spare: Iterable[Sheet], market: AnyMarket) -> Iterator[str]:
    """Of those that no table was taken from."""
    lots = Names(market.lots) if market.lots and spare else None
    for sheet in spare:
        try:
            top = [header.cells for header in chain.from_iterable(sheet.headers())]
        except InputError:
            yield f"{sheet.place} cannot be read, and was left out"
            continue
        texts = {text_of(cell) for cell in chain.from_iterable(top) if not isinstance(cell, int | float)}
        named = sum(text in lots for text in texts) if lots else 0
        # A list of forbidden pairs needs no number.
        paired = named and not texts.isdisjoint(market.buyers or ())
        if not (paired or any(map(numerals.is_number, chain.from_iterable(top)))):
            continue
        headed = any(_named_role(text) and _is_only_a_role(text) for text in (sheet.name, *texts))
        if 2 * named >= min(max(market.n_lots, 1), len(top)) or (
            headed and (named or _named_role(sheet.name))
        ):
            yield (
                f"{sheet.place} was left out, and may hold the stock, floors or limits of the items. Choose "
                f"the sheet of the items with {hint('items_sheet', 'NAME', 'none')}, or name one of limits "
                "'limits'"
            )
