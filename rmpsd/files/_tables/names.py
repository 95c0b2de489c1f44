"""When two spellings are one name."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from functools import cached_property

from rmpsd._base.types import Name

UNKNOWN, AMBIGUOUS = -1, -2
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

_MARKS = "*†‡¹²³"  # of footnotes
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "|".join(f"{month[:3]}(?:{month[3:]})?" for month in _MONTHS) + "|sept"
_MAY_TELL_TIME = re.compile(rf"\d(?::\d|[-/.]\d+[-/.]\d| ?[ap]\.?m\b)|(?:{_MONTH})[-., ]+\d", re.I)
_DATES = [
    re.compile(rf"(?<![\w./-]){pattern}(?![\d/]|[.-]\d)", re.I)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<day>\d\d?)(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<year>\d{4}|(?<=/)\d\d|(?<=\d\d\.\d\d\.)\d\d)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<month>{_MONTH})[.,]?[- ](?P<year>\d{{4}}|(?<=-)\d\d)",
        rf"(?P<month>{_MONTH})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_CLOCK = re.compile(
    r"(?<![\d:.+-])(?:(\d{1,4}) days?,? )?(\d\d?)(?=:\d\d| ?[ap]\.?m\b)(?::(\d\d)(?::(\d\d)(?:\.0+)?)?)?"
    r"(?: ?([ap])\.?m\b\.?)?(?![\d:]|\.\d)",
    re.I,
)
_DAY_AND_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)(?:T|,? )(\d\d:\d\d:\d\d)(?:Z|\+00:?00| UTC)?(?![\d.+-])")


def match_key(name: str, day_first: bool | None = None) -> str:
    """Equal for names that look the same, and for all spellings of a date or a time.

    A date such as 3/4/2027 stays as it is, unless `day_first` says how to read it.
    """
    if not name.isascii():
        name = re.sub(r"[^\S\0-\x7f]", " ", unicodedata.normalize("NFC", name.translate(INVISIBLE))).strip()
    if not _MAY_TELL_TIME.search(name):
        return name
    for pattern in _DATES:
        name = pattern.sub(lambda found: _day(found, day_first), name)
    name = _CLOCK.sub(_clock, name)
    return _DAY_AND_CLOCK.sub(lambda found: f"{found[1]} {found[2]}".removesuffix(" 00:00:00"), name)


def _day(found: re.Match[str], day_first: bool | None) -> str:
    year, day, month = int(found["year"]), int(found["day"]), found["month"].lower()
    number = int(month) if month.isdigit() else [name[:3] for name in _MONTHS].index(month[:3]) + 1
    if month.isdigit() and found.start("day") < found.start("year") and found["mark"] != ".":
        if day_first is None and day != number and max(day, number) <= 12:
            return found[0]
        if number > 12 or (day_first is False and day <= 12):
            day, number = number, day
    try:
        return date(year + 2000 * (year < 100), number, day).isoformat()
    except ValueError:
        return found[0]


def _clock(found: re.Match[str]) -> str:
    """A broadcast day runs past midnight, and a spreadsheet gives 25:30 as a day and 1:30."""
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups()[:4])
    if found[5]:
        if hours > 12:
            return found[0]
        hours = hours % 12 + 12 * (found[5] in "pP")
    return f"{24 * days + hours:02}:{minutes:02}:{seconds:02}"


def loose_key(name: str) -> str:
    """Equal also for names that differ in case, in the width of their letters, or by a final point."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def near_names(names: Collection[str], noun: str) -> list[str]:
    """A notice if two differ only by a slip in typing or a footnote mark, which would split one in two."""
    first, pair = _first_alike(names, loose_key)
    marked = ((loose_key(bare.rstrip()), name) for name in names if (bare := name.rstrip(_MARKS)) != name)
    pair = pair or next(((first[key], name) for key, name in marked if key in first), None)
    return [f"{pair[0]!a} and {pair[1]!a} are read as two {noun}s"] if pair else []


def respelt(names: Iterable[str], noun: str) -> list[str]:
    """A notice if two rows of one table have one name in two spellings."""
    _, pair = _first_alike(names, match_key)
    return [f"{pair[0]!a} and {pair[1]!a} spell one name, and are read as two {noun}s"] if pair else []


def _first_alike(
    names: Iterable[str], key: Callable[[str], str]
) -> tuple[dict[str, str], tuple[str, str] | None]:
    """The name of each key, up to the first two that differ and share one, and those two."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(key(name), name)) != name:
            return first, (other, name)
    return first, None


class Names:
    """Finds a position by the text of a name. Without names, the `count` positions stand for them."""

    def __init__(self, names: Sequence[Name] | None, count: int = 0) -> None:
        self._count = count if names is None else 0
        self._positions: dict[str, int] = {}
        for at, name in enumerate(names or ()):
            key = str(name).strip()
            self._positions[key] = AMBIGUOUS if key in self._positions or not key else at

    @cached_property
    def _alike(self) -> dict[str, int]:
        alike: dict[str, int] = {}
        for name, at in self._positions.items():
            for key in _readings(name):
                alike[key] = AMBIGUOUS if key in alike else at
        return alike

    def find(self, text: str) -> int:
        """`UNKNOWN` or `AMBIGUOUS` unless exactly one name fits."""
        if text in self._positions:
            return self._positions[text]
        if text.isascii() and text.isdigit() and len(text) < 20 and str(int(text)) == text:
            return int(text) if int(text) < self._count else self._alike.get(text, UNKNOWN)
        found = {self._alike[key] for key in _readings(text) if key in self._alike}
        return AMBIGUOUS if len(found) > 1 else max(found, default=UNKNOWN)

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text) != UNKNOWN


def _readings(name: str) -> set[str]:
    first = match_key(name, day_first=True)
    return {first} if first == name else {first, match_key(name, day_first=False)}
