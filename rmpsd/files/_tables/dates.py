"""Dates and times of day in one spelling."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Literal

Order = Literal["dmy", "mdy"]
ORDERS: tuple[Order, Order] = ("dmy", "mdy")

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "|".join(f"{month[:3]}(?:{month[3:]})?" for month in _MONTHS) + "|sept"
_MAY_TELL_TIME = re.compile(rf"\d(?::\d|[-/.年] ?\d+[-/.月] ?\d| ?[ap]\.?m\b)|(?:{_MONTH})[-/., ]*\d", re.I)
_DATES = [
    re.compile(rf"(?<![\w./-]){pattern}(?![\d/]|[.-]\d)", re.I)
    for pattern in (
        r"(?P<day>\d\d?)(?P<mark>[-/]|\. ?)(?P<month>\d\d?)(?P=mark)"
        r"(?P<year>\d{4}|(?<=/)\d\d|(?<=\d\d\.\d\d\.)\d\d)",
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>{_MONTH})[.,]?[-/ ]?"
        r"(?P<year>\d{4}|(?<=[-/])\d\d|\d\d$)",
        rf"(?P<year>\d{{4}})[-/ ](?P<month>{_MONTH})[-/ ](?P<day>\d\d?)",
        rf"(?P<month>{_MONTH})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_EITHER_WAY = _DATES[0]
_CLOCK = re.compile(
    r"(?<![\d:.+-])(?:(\d{1,4}) days?,? )?(\d\d?)(?=:\d\d| ?[ap]\.?m\b)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    r"(?: ?([ap])\.?m\b\.?)?(?![\d:]|\.\d)",
    re.I,
)
_DAY_AND_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)(?:T|,? )(\d\d:\d\d:\d\d)(?:Z|\+00:?00| UTC)?(?![\d.+-])")
DAY = re.compile(r"\d{4}-\d\d-\d\d")
"""As `spelt` has one."""


def orders_shown(texts: Iterable[str]) -> set[Order]:
    """Those that some date among the texts must have."""
    shown: set[Order] = set()
    for found in _EITHER_WAY.finditer("\n".join(texts)):
        first, second = int(found["day"]), int(found["month"])
        if min(first, second) <= 12 < max(first, second) <= 31:
            shown.add("dmy" if first > 12 else "mdy")
    return shown


def orders_left(shown: set[Order], stated: Order | None) -> tuple[Order, ...]:
    """In which a column may be written. The option settles only what the column does not."""
    return tuple(shown) if len(shown) == 1 else (stated,) if stated else ORDERS


def spelt(text: str, order: Order | None = None) -> str:
    """With each date and time in it as ISO 8601 has them. Without an order, 3/4/2027 stays as it is."""
    if not _MAY_TELL_TIME.search(text):
        return text
    for pattern in _DATES:
        text = pattern.sub(lambda found: _day(found, order), text)
    text = _CLOCK.sub(_clock, text)
    return _DAY_AND_CLOCK.sub(lambda found: f"{found[1]} {found[2]}".removesuffix(" 00:00:00"), text)


def _day(found: re.Match[str], order: Order | None) -> str:
    year, day, month = int(found["year"]), int(found["day"]), found["month"].lower()
    number = int(month) if month.isdigit() else [name[:3] for name in _MONTHS].index(month[:3]) + 1
    # With points, the day comes first.
    if found.re is _EITHER_WAY and (found["mark"][0] != "." or number > 12):
        if order is None and day != number and max(day, number) <= 12:
            return found[0]
        if number > 12 or (order == "mdy" and day <= 12):
            day, number = number, day
    try:
        return date(year + 2000 * (year < 100), number, day).isoformat()
    except ValueError:
        return found[0]


def _clock(found: re.Match[str]) -> str:
    """A broadcast day runs past midnight, and Python prints 25:30 as a day and 1:30."""
    days, hours, minutes, seconds = (round(float(part or 0)) for part in found.groups()[:4])
    if found[5]:
        if hours > 12:
            return found[0]
        hours = hours % 12 + 12 * (found[5] in "pP")
    minutes += 60 * (24 * days + hours) + seconds // 60
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds % 60:02}"
