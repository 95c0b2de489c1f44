"""Sizes and stock in seconds, as people write lengths."""

import re

import numpy as np

from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd.files._formats import arrow
from rmpsd.files._tables import numerals
from rmpsd.files._tables.table import Table

_CLOCK = re.compile(r"(?:0 days )?(?:(\d{1,9}):)?(\d{0,9}):(\d\d)(?:[.,]0+)?")
_SPOKEN = re.compile(
    r"(?:(\d{1,9}) ?(?:h|hrs?|hours?) ?)?"
    r"(?:(\d{1,9}) ?(?:min(?:ute)?s?\.?|['\u2032\u2019]|m(?= ?\d)) ?)?"
    r"(?:(\d{1,15})(?:\.0+)?[- ]?(?:s|se[ck]s?\.?|seconds?|[\"″”]|'')?)?"
)
_NO_PLAIN_NUMBER = "(?i)[0-9]:|:[0-9]|[0-9][- ]?[hms'\u2032\u2019\"″”]"
_HOUR = 3600
_LONGEST_SPOT = 20  # standard sizes, beyond which whole minutes are more likely a sheet's mistake


def _seconds(text: str) -> int | None:
    found = _CLOCK.fullmatch(text) or _SPOKEN.fullmatch(text.lower())
    if found is None or not text:
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return _HOUR * hours + 60 * minutes + seconds


def counts(table: Table, role: str, blank: int | None = None) -> Ints:
    """As `Table.counts`. In a market with sizes, the sizes and the stock may be lengths."""
    if role == "demand" or "size" not in table.filled:
        return table.counts(role, blank)
    at = table.column(role)
    texts, codes = arrow.encoded(column := table.texts(at))
    # 1'200 and 3M are numbers, but 1m may as well be a minute.
    shown = (texts[code] for code in np.unique(codes[arrow.matching(column, _NO_PLAIN_NUMBER)]))
    if all(numerals.is_number(text) and not text.endswith("m") for text in shown):
        found = table.counts(role, blank)
    else:
        seconds = [blank if numerals.is_missing(text) else _seconds(text) for text in texts]
        table.fault(
            np.array([one is None for one in seconds])[codes],
            at,
            lambda row: f"{printable(texts[codes[row]], 60)!r} is no length such as 30, :30, 30s or 1 min",
        )
        found = np.array([1 if one is None else one for one in seconds], np.int64)[codes]
    if role == "size":
        table.fault(found == 0, at, "a size must be at least 1")
    if 0 < (standard := table.options.standard_size or 0) < 60:
        clocked = np.array([text.count(":") == 2 and text.endswith(":00") for text in texts], bool)[codes]
        long = found >= (_LONGEST_SPOT * standard if role == "size" else _HOUR)
        cause = "a sheet may have taken minutes and seconds for hours and minutes. Write it in seconds"
        table.fault(clocked & long & (role == "size" or clocked[table.kept].all()), at, cause)
    return found
