"""What a number format of Excel shows beside the digits."""

import re

# The formats that a workbook need not spell out. Excel does spell out those of other currencies.
BUILT_IN = dict.fromkeys((5, 6, 7, 8, 42, 44), "$0") | dict.fromkeys((9, 10), "0%")

# A currency with its locale, a colour or a condition, quoted text, an escaped letter, padding, or one letter
_PART = re.compile(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|(.)', re.S)


def shown_text(code: str) -> str:
    """For a positive number, such as `€`, or `%` if it is shown as a percentage."""
    text = ""
    for currency, quoted, escaped, bare in _PART.findall(code):
        if bare == "%":
            return "%"
        if bare == ";":
            break
        text += (
            currency
            + (quoted + escaped).replace("%", "")
            + (bare if bare == "$" or not bare.isascii() else "")
        )
    return text.strip(" \xa0()-+")
