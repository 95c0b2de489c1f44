"""Numbers as people write them."""

import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

_CODES = "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|ZAR|SGD|HKD|KRW|TRY|RUB"
_CURRENCY = rf"[A-Z]{{0,2}}\$|[¢£¤¥\u20a0-\u20c0\uffe5]|{_CODES}|kr\.?|zł|Kč|Fr\."
_DRESSED = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+\u2212]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<power>[eE][-+]?[0-9]{1,4})?"
    rf" ?(?P<after>%|{_CURRENCY})?"
)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u200b": None})
_SPACES |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,%$+-"}  # their full-width forms
_LONGEST = 400


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text means with a decimal point, and with a decimal comma. None where it means nothing."""

    point: Decimal | None = None
    comma: Decimal | None = None
    currency: str = ""


def parse(text: str) -> Numeral:
    text = " ".join(text.translate(_SPACES).split())
    negative = text.startswith("(") and text.endswith(")")
    parts = _DRESSED.fullmatch(text[1:-1] if negative else text) if len(text) < _LONGEST else None
    if parts is None or (parts["before"] and parts["after"]) or (parts["sign"] and parts["inner"]):
        return Numeral()
    sign = "-" if negative or (parts["sign"] or parts["inner"] or "+") != "+" else ""
    power = int((parts["power"] or "e0")[1:]) - 2 * (parts["after"] == "%")
    point, comma = (_read(parts["digits"], mark, sign, power) for mark in ".,")
    return Numeral(point, comma, (parts["before"] or parts["after"] or "").strip("%"))


def _read(digits: str, mark: str, sign: str, power: int) -> Decimal | None:
    if not _GRAMMARS[mark].fullmatch(digits):
        return None
    try:
        return Decimal(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(mark, '.')}e{power}")
    except InvalidOperation:
        return None
