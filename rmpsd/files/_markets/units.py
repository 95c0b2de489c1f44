"""Holds each column to one unit, and the columns of money to the same one. Nothing is rescaled unasked."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from rmpsd._base.errors import InputError
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._questions import Answer, Question
from rmpsd.files._tables import currencies, numerals, screening, words
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import PLAIN, Tally, naming_units
from rmpsd.files._tables.words import plain, spaced

_PER_THOUSAND = re.compile(
    r"cpm|(?<![a-z])(rpm|cpt|tkp|mille)s?(?![a-z])|tausend(er)?kontakt|‰|(per|pro|/) ?(1?[,. ]?000|1?k|m|"
    r"thousand|tausend)\b(?![,. ]?000)"
)
_BASES = {
    1000: _PER_THOUSAND,
    100: re.compile(r"(per|pro|/) ?(100|hundred)\b(?![,. ]?\d)"),
    1_000_000: re.compile(r"(per|pro|/) ?(million|mio|1[,. ]?000[,. ]?000)\b"),
    1: re.compile(r"(per|/) ?(impression|view|viewer|listener|contact|click)\b|\bcp[cv]\b"),
}
"""For how many units of quality a price is."""
_PER_POINT = re.compile(r"\bcpp\b|(per|/) ?(rating |percentage )?(point|grp|trp|tvr)")
IN_THOUSANDS = re.compile(r"(?<![\d,.])1?[,.' ]?000(?![,.']?\d)|\bthous|\b(k|tsd|tausend|milliers|miles)\b")
_IN_MILLIONS = re.compile(r"million|\((m|mm|mn)\)|\bmio\b")
_CURRENCY = r"(?:[$€£]|eur|usd|gbp|chf|sek|nok|dkk)"
_SCALES = {
    "thousands": rf"\b([kt]|tsd\.?) ?{_CURRENCY}(?![a-z])|{_CURRENCY} ?('?000s?|k)\b|(\(|\bin )('?000s?|"
    r"thousands|k\))",
    "millions": rf"\b(m|mio\.?) ?{_CURRENCY}(?![a-z])|{_CURRENCY} ?m\b|(\(|\bin )(millions|m\))",
    "cents": r"\b(cents?|pence)\b",
    "micros": r"\bmicros\b",
    "percent": r"[(\[] ?(in )?%|\bpercent",
}
_BYTES = re.compile(r"\b[kmgtp]i?b\b")
_ROW_UNIT = re.compile(rf"[ev]?cp[mtpcva]|tkp|flat|fixed|per \w+|[ktm] ?{_CURRENCY}")


class _Shown(NamedTuple):
    """A currency, and where it stands."""

    market: str
    sign: str
    place: str
    column: tuple[Table, int] | None = None
    answers: tuple[Answer, ...] = ()


def check(tallies: dict[Table, Tally], known: str | None = None) -> str | None:
    """The one currency of all tables, if they show one. `known` is that of the market of a price list."""
    for table, tally in tallies.items():
        _of_percentages(table, tally)
        _of_rows(table, tally)
        if "reserve" in table.roles and words.PER_UNIT.search(spaced(heading := table.heading("reserve"))):
            raise Question(
                f"{table.place}: the column {heading!r} is a price for a unit of quality, and a reserve is "
                "for a whole copy",
                {"columns": {"floor": heading, "reserve": "none"}},
            )
    tables = {table.layout.kind: table for table in tallies}
    if "buyers" in tables and "value" in tables["buyers"].roles:
        _of_bases(tables["buyers"], tables["items"])
        _of_audiences(tables["buyers"], tables["items"], tallies)
    _of_scales(tallies)
    _of_counts(tallies)
    shown = [one for table, tally in tallies.items() for one in _currencies(table, tally)]
    return _one_currency([*shown, _Shown("", known, "the market")] if known else shown)


def _money(table: Table) -> list[int]:
    own = [table.column(role) for role in ("value", "reserve", "floor", "price") if role in table.roles]
    return own + table.item_columns * table.layout.wide


def _captions(table: Table, at: int) -> list[str]:
    """Its heading, and what stands over it and in a row of units that is skipped right below it."""
    texts, number = [table.headings[at]], table.header.number
    texts += [
        text_of(row.cells[at]) for row in table.above if row.number == number - 1 and at < len(row.cells)
    ]
    if 0 in table.gone.get(screening.SKIPPED, ()) and number and table.is_remark(0):
        texts.append(f"({table.text(0, at)})")
    return [text for text in texts if text]


def _titles(table: Table) -> list[str]:
    rows = [list(filter(None, map(text_of, row.cells))) for row in table.above]
    return [" in ".join(cells) for cells in rows if len(cells) == 1 or words.meaning(cells[0]) == "currency"]


def _of_percentages(table: Table, tally: Tally) -> None:
    for at in table.numeric:
        if (marked := tally.signs.get(("", at, "%"))) and (bare := tally.signs.get(("", at, PLAIN))):
            raise InputError(
                f"{marked[1]} has a percentage, and {bare[1]} a number without %: give the column one unit"
            )


def _row_units(table: Table, tally: Tally) -> Iterator[tuple[str, int, str, str, tuple[Answer, ...]]]:
    """The market, the column, the text and the place of each unit that a column names, and the ways out."""
    columns = naming_units(table)
    for (market, at, text), (_, place) in sorted(tally.signs.items(), key=lambda entry: entry[1]):
        if at in columns:
            heading = table.headings[at]
            yield market, at, text, place, ({"where": [f"{heading}={text}"]}, {"ignore": [heading]})


def _of_rows(table: Table, tally: Tally) -> None:
    """A column may name each row's unit. Currencies that we know are compared with all others later."""
    first: dict[tuple[str, int], tuple[str, str, tuple[Answer, ...]]] = {}
    for market, at, text, place, answers in _row_units(table, tally):
        if currencies.sign_of(text):
            unit = "a currency"
        elif _ROW_UNIT.fullmatch(plain(text)) or words.meaning(table.headings[at]) == "currency":
            unit = "for a thousand" if _PER_THOUSAND.search(plain(text)) else plain(text)
        else:
            continue
        if (earlier := first.setdefault((market, at), (unit, text, answers)))[0] != unit:
            cause = (
                f"{place}: the rows are in different units or currencies, {earlier[1]!r} and {text!r}. "
                "Convert them, or"
            )
            raise Question(f"{cause} to keep one kind", *earlier[2])


def basis_of(heading: str) -> int | None:
    return next((size for size, pattern in _BASES.items() if pattern.search(spaced(heading))), None)


def _of_bases(buyers: Table, items: Table) -> None:
    """One `--per` holds for the bids and the floors."""
    own = [one.heading(role) for one, role in ((buyers, "value"), (items, "floor")) if role in one.roles]
    if len(set(map(basis_of, own)) - {None}) > 1:
        raise InputError(
            f"{own[0]!r} of {buyers.place} and {own[1]!r} of {items.place} are for different amounts of "
            "quality: convert one, and head both alike"
        )


def _of_audiences(buyers: Table, items: Table, tallies: dict[Table, Tally]) -> None:
    """A bid for a thousand must meet an audience in thousands, and so for any other amount."""
    per, rates = buyers.options.per, _captions(buyers, buyers.column("value"))
    rates += [text for _, _, text, _, _ in _row_units(buyers, tallies[buyers])] + _titles(buyers)
    rates += _captions(items, items.column("floor")) if "floor" in items.roles else []
    stated = sorted(filter(basis_of, rates), key=lambda text: basis_of(text) != 1000)  # a CPM first
    rate = next(iter(stated), buyers.heading("value"))
    for at in [*items.roles.get("quality", ()), *items.item_columns]:
        said = spaced(caption := " ".join(_captions(items, at)))
        counts = 10**6 if _IN_MILLIONS.search(said) else 1000 if IN_THOUSANDS.search(said) else 1
        if per == 1000 and counts > 1:
            cause = f"{items.place}: the column {caption!r} counts in units of {counts:,} already"
            raise Question(cause, {"per": _quotient(1000, counts)})
        by_points = _PER_POINT.search(spaced(rate)) and ("", at, "%") in tallies[items].signs
        wanted = 0.01 if by_points else _quotient(basis_of(rate) or counts, counts)  # 3% is read as 0.03
        if per is None and wanted != 1:
            cause = f"{buyers.place}: {rate!r} may be a price for {wanted:,} of {caption!r} in {items.place}"
            raise Question(cause, {"per": wanted}, {"per": 1})


def _quotient(basis: int, counts: int) -> float:
    return basis // counts or basis / counts


def scale(caption: str) -> str:
    return next((name for name, pattern in _SCALES.items() if re.search(pattern, plain(caption))), "")


def _of_counts(tallies: dict[Table, Tally]) -> None:
    """Such as a stock in thousands beside demands that count singly."""
    found = {}
    for table, tally in tallies.items():
        for role in (role for role in ("demand", "size", "count", "limit") if role in table.roles):
            found[role] = heading = table.heading(role)
            in_percent = scale(heading) == "percent" or ("", table.column(role), "%") in tally.signs
            if in_percent or currencies.in_heading(heading, anywhere=False):
                raise InputError(
                    f"{table.place}: the column {heading!r} must count, and not be a share or money"
                )
    wanted, stock = found.get("size", found.get("demand")), found.get("count", "one of each item")
    if wanted is not None and (
        scale(wanted) != scale(stock) or len(set(_BYTES.findall(plain(f"{wanted} {stock}")))) > 1
    ):
        raise InputError(
            f"{' and '.join(table.place for table in tallies)}: {wanted!r} and {stock!r} count in different "
            "units: convert one, and head both alike"
        )


def _of_scales(tallies: dict[Table, Tally]) -> None:
    """Such as a reserve in thousands of euros, or in percent, beside values in euros."""
    by_scale = {}
    for table, tally in tallies.items():
        titles = [title for title in _titles(table) if re.search(_CURRENCY, plain(title))]
        # The items of a matrix may be called anything, and are taken to be alike.
        for at in _money(table)[: 1 if table.layout.wide else None]:
            caption = " ".join(_captions(table, at) + titles)
            by_scale["%" if ("", at, "%") in tally.signs else scale(caption)] = (
                f"{caption!r} of {table.place}"
            )
    if len(by_scale) > 1:
        raise InputError(
            f"{' and '.join(by_scale.values())} are money in different units: convert one, and head both "
            "alike"
        )


def _currencies(table: Table, tally: Tally) -> Iterator[_Shown]:
    money = _money(table)
    for (market, at, sign), (_, place) in sorted(tally.signs.items(), key=lambda entry: entry[1]):
        if at in money and sign not in (PLAIN, "%"):
            yield _Shown(market, sign, place, (table, at))
    for market, at, text, place, answers in _row_units(table, tally):
        if sign := currencies.sign_of(text):
            yield _Shown(market, sign, place, (table, at), answers)
    for at in money:
        for text in _captions(table, at):
            if not numerals.is_number(text) and (
                sign := currencies.in_heading(text, at not in table.item_columns)
            ):
                yield _Shown("", sign, f"the heading {text!r} of {table.place}")
    for title in _titles(table) if money else ():
        if sign := currencies.in_heading(title, anywhere=False):
            yield _Shown("", sign, f"the title {title!r} of {table.place}")


def _one_currency(shown: list[_Shown]) -> str | None:
    """Each market of a batch may have its own."""
    markets: dict[str, dict[tuple[str, bool], _Shown]] = {"": {}}
    for one in shown:
        markets.setdefault(one.market, {}).setdefault((one.sign, one.column is None), one)
    for market in sorted(markets):
        for first, second in combinations((markets[""] | markets[market]).values(), 2):
            together = first.column is not None and first.column == second.column
            if not currencies.agree(first.sign, second.sign, together):
                both = f"{first.sign!r} in {first.place}, and {second.sign!r} in {second.place}"
                answers = first.answers or second.answers
                cause = f"amounts are in different currencies: {both}. Convert them to one"
                raise Question(cause + ", or" * bool(answers), *answers)
    signs = sorted({one.sign for one in shown}, key=lambda sign: (len(sign), sign))
    return signs[0] if signs and all(currencies.agree(*pair) for pair in combinations(signs, 2)) else None
