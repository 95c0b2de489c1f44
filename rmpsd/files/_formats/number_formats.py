"""What a number format of Excel shows beside the digits."""

import re

# The formats that a workbook need not spell out. Excel does spell out those of other currencies.
BUILT_IN = dict.fromkeys((5, 6, 7, 8, 42, 44), "$0") | dict.fromkeys((9, 10), "0%")

# Signs that several currencies share, with the Windows locale that settles which.
_OF_LOCALE = {
    ("$", "409"): "US$", ("$", "1009"): "CAD", ("$", "C0C"): "CAD", ("$", "C09"): "AUD", ("$", "1409"): "NZD",
    ("$", "80A"): "MXN", ("¥", "411"): "JPY", ("¥", "804"): "CNY", ("kr", "414"): "NOK", ("kr", "41D"): "SEK",
    ("kr.", "406"): "DKK",
}  # fmt: skip

# A currency with its locale, a colour or a condition, quoted text, an escaped letter, padding, or one letter
_PART = re.compile(r'\[\$([^\]-]*)-?([^\]]*)\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|(.)', re.S)


def shown_text(code: str) -> str:
    """For a positive number, such as `€`, or `%` if it is shown as a percentage."""
    text = ""
    for currency, locale, quoted, escaped, bare in _PART.findall(code):
        if bare == "%":
            return "%"
        if bare == ";":
            break
        text += (
            _OF_LOCALE.get((currency, locale.upper().lstrip("0")), currency)
            + (quoted + escaped).replace("%", "")
            + (bare if bare == "$" or not bare.isascii() else "")
        )
    return text.strip(" \xa0()-+")
