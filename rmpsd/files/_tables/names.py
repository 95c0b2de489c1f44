"""When two spellings are one name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Ints, Name
from rmpsd._base.wording import printable
from rmpsd.files._formats import arrow
from rmpsd.files._questions import Question
from rmpsd.files._tables import dates
from rmpsd.files._tables.dates import Order

UNKNOWN, AMBIGUOUS = -1, -2
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

_FOOTNOTE = re.compile(r"(?<![*†‡¹²³]) ?[*†‡¹²³]$")
_HASHED_BYTES = 128
_FACTORS = np.cumprod(np.full(_HASHED_BYTES // 8 + 1, 0x9E3779B97F4A7C15, np.uint64))
_MASKS = (255 * np.tri(_HASHED_BYTES + 1, _HASHED_BYTES, -1, np.uint8)).view(np.uint64)
"""For each length of a text, the bits of its own bytes."""
_BLOCK = 1 << 15  # texts whose arrays stay in the cache


def match_key(name: str, order: Order | None = None) -> str:
    """Equal for names that look the same, and for all spellings of a date or a time."""
    if not name.isascii():
        name = re.sub(r"[^\S\0-\x7f]", " ", unicodedata.normalize("NFC", name.translate(INVISIBLE))).strip()
    return dates.spelt(name, order)


def loose_key(name: str) -> str:
    """Equal also where names differ in case, in spaces or the width of letters, or by a final point."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def first_alike(names: Iterable[str], key: Callable[[str], str]) -> tuple[str, str] | None:
    """The first two that differ and share a key."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(key(name), name)) != name:
            return other, name
    return None


def refuse_slips(names: Iterable[str], noun: str, place: str) -> None:
    """Where rows belong together by their names, a slip in typing or a footnote mark would part them."""
    if pair := first_alike(names, lambda name: loose_key(_FOOTNOTE.sub("", name))):
        raise Question(
            f"{place}: {pair[0]!a} and {pair[1]!a} may be one {noun}. Spell them alike, or if they are two",
            {"repeats": "number"},
        )


def may_repeat(texts: arrow.Column, groups: Ints | None = None) -> Ints:
    """The rows whose text may be that of another row of their group, which are all that are, and few more.

    Sorting a hash of the bytes is several times as quick as Arrow's table of the texts themselves.
    """
    hashes = np.empty(len(texts), np.uint32)
    for start in range(0, len(texts), _BLOCK):
        block = slice(start, start + _BLOCK)
        hashes[block] = _hashed(texts[block], 0 if groups is None else groups[block])
    ordered = np.sort(hashes)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    sieve = np.zeros(1 << 16, bool)
    sieve[shared.astype(np.uint16)] = True
    rows = np.flatnonzero(sieve.take(hashes.astype(np.uint16)))
    return np.compress(np.isin(hashes[rows], shared), rows)


def _hashed(texts: arrow.Column, seeds: Ints | int) -> NDArray[np.uint64]:
    """32 bits for each text, from its first bytes, eight at a time."""
    offsets, data = arrow.unpacked(texts)
    lengths = np.diff(offsets)
    width = min(int(lengths.max()) // 8 + 1, _HASHED_BYTES // 8)
    windows = np.ndarray(len(data) + 1, f"V{8 * width}", b"".join([data, bytes(8 * width)]), 0, (1,))
    words = windows[offsets[:-1]].view(np.uint64).reshape(-1, width)
    # Past its end a text adds nothing, so its hash does not depend on the other texts of the block.
    words &= _MASKS[:, :width].take(lengths, axis=0, mode="clip")
    words ^= words >> np.uint64(31)
    hashes = words @ _FACTORS[:width] + np.array(seeds, np.uint64, ndmin=1) * _FACTORS[-1]
    return np.asarray(hashes >> np.uint64(32))


class Names:
    """Finds a position by the text of a name. Without names, the `count` positions stand for them."""

    def __init__(self, names: Sequence[Name] | None, count: int = 0, order: Order | None = None) -> None:
        """`order` is the option for dates."""
        self._count, self._stated = count if names is None else 0, order
        self._positions = _positions(list(map(str.strip, map(str, names or ()))))
        self._by_key: dict[Order, list[dict[str, int]]] = {}

    @cached_property
    def _orders(self) -> tuple[Order, ...]:
        return dates.orders_left(dates.orders_shown(self._positions), self._stated)

    def find(self, text: str) -> int:
        """`UNKNOWN` or `AMBIGUOUS` unless exactly one name fits."""
        return int(self.find_all([text], "")[0])

    def find_all(self, texts: Sequence[str], place: str) -> Ints:
        """Of the texts of one column, whose dates are all written in one order."""
        exact = (
            map(self._position, texts) if self._count else map(self._positions.get, texts, repeat(UNKNOWN))
        )
        found = np.fromiter(exact, np.int64, len(texts))
        missed = [at for at in np.flatnonzero(found == UNKNOWN).tolist() if self._may_have(texts[at])]
        theirs = dates.orders_left(dates.orders_shown(texts), self._stated) if missed else ()
        for at in missed:
            # Two columns that both leave it open are taken to be written alike.
            alike = len(theirs) == len(self._orders) == 2
            readings = {
                self._by_meaning(texts[at], its, ours)
                for its in theirs
                for ours in ([its] if alike else self._orders)
            }
            if len(readings) > 1:
                start = f"{place}: " * bool(place)
                raise Question(
                    f"{start}what {printable(texts[at], 60)!r} names depends on whether days or months come "
                    "first",
                    *({"dates": order} for order in dates.ORDERS),
                )
            found[at] = readings.pop()
        return found

    @cached_property
    def _has_hashes(self) -> bool:
        return "#" in loose_key("".join(self._positions))

    def _may_have(self, text: str) -> bool:
        """A price list may name each copy, as in `Stalls#3`, which is no spelling of a name without a `#`."""
        return bool(text and self._positions) and ("#" not in text or self._has_hashes)

    def _position(self, text: str) -> int:
        is_number = text.isascii() and text.isdigit() and len(text) < 20 and str(int(text)) == text
        return int(text) if is_number and int(text) < self._count else UNKNOWN

    def _by_meaning(self, text: str, its: Order, ours: Order) -> int:
        if ours not in self._by_key:
            keys, own = [match_key(name, ours) for name in self._positions], list(self._positions.values())
            self._by_key[ours] = [_positions(keys, own), _positions(list(map(loose_key, keys)), own)]
        (close, loose), key = self._by_key[ours], match_key(text, its)
        return close.get(key, loose.get(loose_key(key), UNKNOWN))

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text) != UNKNOWN


def _positions(keys: list[str], positions: Sequence[int] = ()) -> dict[str, int]:
    found = dict(zip(keys, positions or range(len(keys)), strict=True))
    if len(found) < len(keys):
        found |= {key: AMBIGUOUS for key, times in Counter(keys).items() if times > 1}
    found.pop("", None)
    return found
