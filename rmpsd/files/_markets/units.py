"""Notices on units and currencies. Nothing is rescaled unasked."""

import re
from collections.abc import Iterator
from itertools import combinations

from rmpsd.files._markets.leftovers import PER_UNIT
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import currencies
from rmpsd.files._tables.layout import plain, spaced
from rmpsd.files._tables.table import Table
from rmpsd.files._tables.tally import Tally

_PER_THOUSAND = re.compile(
    r"cpm|(?<![a-z])(rpm|cpt|tkp|mille|thousand)s?(?![a-z])|tausend|‰|(per|/) ?(1?[,. ]?000|1?k|m)\b"
)
_IN_THOUSANDS = re.compile(r"(?<![\d,.])1?[,.' ]?000(?![,.']?\d)|\bthous|\b(k|tsd|tausend|milliers|miles)\b")
_CURRENCY = r"(?:[$€£]|eur|usd|gbp|chf|sek|nok|dkk)"
_SCALED_MONEY = re.compile(
    rf"\b[ktm] ?{_CURRENCY}(?![a-z])|{_CURRENCY} ?('?000s?|[km])\b|"
    r"(\(|\bin )('?000s?|thousands|millions|cents?|pence)\b"
)
_RATES = ("CPM", "cpm", "vCPM", "CPT", "TKP")
_UNIT = re.compile(rf"[ev]?cp[mtpcva]|tkp|[ktm]? ?{_CURRENCY}")
_IN_MILLIONS = re.compile(r"million|\((m|mm|mn)\)|\bmio\b")


def notices(tallies: dict[Table, Tally]) -> Iterator[str]:
    tables = {table.layout.kind: table for table in tallies}
    if (items := tables.get("items")) is not None and items.rates:
        yield from _of_thousands(tables["buyers"], items, tallies)
    yield from _of_scales(list(tallies))
    for table, tally in tallies.items():
        yield from of_numbers(tally)
        yield from _of_mixed_units(table, tally)
        if "reserve" in table.roles and PER_UNIT.search(spaced(heading := table.heading("reserve"))):
            yield (
                f"{table.place}: the column {heading!r} was read as the least price of a whole copy. If it "
                f"is for a unit of quality, use {column_hint('floor', repr(heading))}"
            )


def of_numbers(tally: Tally) -> Iterator[str]:
    """Those that may be on another scale than their neighbours."""
    for points in [one for _, one in sorted(tally.points.items()) if one.may_group_thousands()][:1]:
        yield (
            f"{points.first} was read with a decimal point, which may stand between thousands: say which "
            f"with {hint('decimal', 'point', 'comma')}"
        )
    mixed = [at for at, marked in sorted(tally.percents) if marked and (at, False) in tally.percents]
    for at in mixed[:1]:
        yield (
            f"{tally.percents[at, True]}: a percentage was read as a share, 3% as 0.03, but "
            f"{tally.percents[at, False]} has a number without %"
        )


def _of_scales(tables: list[Table]) -> Iterator[str]:
    """Such as a reserve in thousands of euros beside values in euros."""
    by_scale = {
        bool(_SCALED_MONEY.search(plain(caption := table.caption(table.column(role))))): (
            f"{caption!r} of {table.place}"
        )
        for table in tables
        for role in ("value", "reserve", "floor")
        if role in table.roles
    }
    if len(by_scale) > 1:
        yield f"{by_scale[True]} was compared as it stands with {by_scale[False]}: check that their units fit"


def _of_mixed_units(table: Table, tally: Tally) -> Iterator[str]:
    """A column that names the unit of each row, and not always the same."""
    for at, cells in tally.samples.items():
        units = {
            (bool(_PER_THOUSAND.search(text)) or text, bool(_SCALED_MONEY.search(text))): cell
            for cell in sorted(cells)
            if _UNIT.fullmatch(text := cell.strip().lower())
        }
        # Two currencies have a notice of their own.
        rates = sum(not re.search(_CURRENCY, cell.lower()) for cell in units.values())
        if rates > 1 or len({scaled for _, scaled in units}) > 1:
            yield (
                f"{table.place}: the column {table.headings[at]!r} names the units "
                f"{' and '.join(map(repr, units.values()))}, and their rows were compared as they stand. "
                f"Convert them to one unit, or keep one kind with {hint('where', 'NAME=VALUE')}"
            )


def _of_thousands(buyers: Table, items: Table, tallies: dict[Table, Tally]) -> Iterator[str]:
    """A bid for a thousand must meet an audience in thousands."""
    per, rates = buyers.options.per, [buyers.caption(buyers.column("value"))]
    rates += [items.caption(items.column("floor"))] if "floor" in items.roles else []
    # A column such as `Cost type` may name the unit.
    rates += [rate for rate in _RATES if any(rate in cells for cells in tallies[buyers].samples.values())]
    rate = next((heading for heading in rates if _PER_THOUSAND.search(spaced(heading))), None)
    for at in items.rates:
        heading, profile = items.caption(at), tallies[items].profiles.get(at)
        thousands, millions = (bool(unit.search(spaced(heading))) for unit in (_IN_THOUSANDS, _IN_MILLIONS))
        # Our own heading, or that of a target group, says nothing of a unit. Then only the size does.
        unnamed = plain(items.headings[at]) in ("quality", "qualities") or at in items.item_columns
        small = unnamed and not millions and (profile is None or profile.high < 1000)
        if per == 1000 and (thousands or millions):
            yield (
                f"{items.place}: the column {heading!r} seems to count in "
                f"{'millions' if millions else 'thousands'} already, so a value for a thousand needs "
                f"{hint('per', '0.001' if millions else '1')}"
            )
        elif per is None and rate and (millions or not (thousands or small)):
            yield (
                f"{rate!r} is a price for a thousand, and was multiplied by {heading!r} of {items.place} as "
                f"it stands. Use {hint('per', '1000')} if that counts singly, --per 1 if in thousands, and "
                "--per 0.001 if in millions"
            )
        else:
            continue
        return


def currency(tallies: list[Tally]) -> tuple[str | None, list[str]]:
    """The one currency of all tables if they show one, and a notice if some market has two."""
    markets: dict[str | None, dict[str, str]] = {None: {}}
    for tally in tallies:
        for (market, sign), place in sorted(tally.signs.items(), key=lambda entry: entry[0][1]):
            markets.setdefault(market, {}).setdefault(sign, place)
    for market in sorted(markets, key=lambda name: name or ""):
        shown = markets[None] | markets[market]
        for first, second in combinations(shown, 2):
            if not currencies.agree(first, second):
                return None, [two_currencies(first, shown[first], second, shown[second])]
    signs = sorted({sign for shown in markets.values() for sign in shown}, key=lambda sign: (len(sign), sign))
    alike = all(currencies.agree(first, second) for first, second in combinations(signs, 2))
    return signs[0] if signs and alike else None, []


def two_currencies(first: str, first_place: str, second: str, second_place: str) -> str:
    return (
        f"amounts in different currencies were compared as they stand: {first!r} in {first_place}, and "
        f"{second!r} in {second_place}. Convert them to one currency"
    )
