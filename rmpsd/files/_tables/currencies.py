"""The signs and codes of currencies, and which of them can mean the same one."""

import re
from functools import lru_cache

_ISO_4217 = (
    "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD "
    "CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ "
    "GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP "
    "LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB "
    "PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB "
    "TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG"
)
CODES = frozenset(_ISO_4217.split())
_ALSO_WORDS = frozenset(("ALL", "BOB", "CUP", "GEL", "MAD", "MOP", "PEN", "RON", "SOS", "TOP", "TRY"))
_DOLLARS = (
    "USD " + " ".join(code for code in sorted(CODES) if code[2] == "D") + " MXN ARS CLP COP BRL UYU DOP"
)
# Signs, and the currencies that they stand for. The first of each is the likeliest.
_MEANINGS = {
    "$ \uff04 dollar dollars": _DOLLARS, "US$ U$S $US": "USD", "C$ CA$ Can$": "CAD", "A$ AU$": "AUD",
    "R$": "BRL", "S$": "SGD", "NT$": "TWD", "€ euro euros Euro Euros EURO": "EUR", "£ ￡": "GBP EGP",
    "¥ ￥": "JPY CNY", "円 yen JP¥": "JPY", "元 RMB yuan": "CNY TWD", "CN¥": "CNY", "₩ ￦ 원": "KRW",
    "₹": "INR", "Rs ₨": "INR PKR LKR NPR MUR", "kr Kr": "SEK NOK DKK ISK", "Fr SFr sFr": "CHF",
    "zł zl": "PLN", "Kč": "CZK", "Ft": "HUF", "lei Lei": "RON MDL", "лв": "BGN", "₴ грн": "UAH",
    "₽ руб р": "RUB BYN", "Dh dh Dhs DH د.إ": "AED MAD", "SR ر.س": "SAR",  # noqa: RUF001
    "₺ TL": "TRY", "₪ NIS": "ILS", "R": "ZAR", "RM": "MYR", "Rp": "IDR", "₱": "PHP", "฿ บาท": "THB",
    "₫ đ": "VND", "₦": "NGN", "KSh Ksh": "KES", "TSh": "TZS", "USh": "UGX", "S/": "PEN", "Bs": "BOB VES",
    "din дин": "RSD", "₸": "KZT", "৳ Tk": "BDT", "GH₵ ₵": "GHS", "E£": "EGP", "CFA FCFA": "XOF XAF",
    "₡": "CRC", "₲": "PYG", "₾": "GEL", "₼": "AZN", "₮": "MNT", "Mex$": "MXN", "Lek Lekë": "ALL",
}  # fmt: skip
_SIGNS = {sign: tuple(codes.split()) for signs, codes in _MEANINGS.items() for sign in signs.split()}
# Unicode's category of currency symbols
_SYMBOL = (
    r"[$¢-¥\u058f\u060b\u09f2\u09f3\u0af1\u0bf9\u0e3f\u17db\u20a0-\u20cf\ufdfc\uff04\uffe0\uffe1\uffe5\uffe6]"
)
_SYMBOLIC = re.compile(rf"[A-Z]{{0,3}}{_SYMBOL}")
_UNIT = re.compile(r"(?:[(\[,]|\bin )([^()\[\],]*)[)\]]?$")


@lru_cache(maxsize=1024)
def sign_of(text: str) -> str:
    """The sign or code that the text is, in one spelling. Empty if it is none."""
    text = text.strip().removesuffix(".")
    if text in CODES or text.upper() in CODES - _ALSO_WORDS:
        return text.upper()
    return text if text in _SIGNS or _SYMBOLIC.fullmatch(text) else ""


def is_unmistakable(text: str) -> bool:
    """Whether it is a currency even without a number beside it, unlike `Fr` or `ALL`."""
    sign = sign_of(text)
    return (
        sign in CODES - _ALSO_WORDS or bool(_SYMBOLIC.fullmatch(sign)) or sign.lower() in ("euro", "円", "元")
    )


def in_heading(heading: str, anywhere: bool = True) -> str:
    """Such as in `Bid (kr)` or `Reserve price, EUR`, and `anywhere` also as in `cpm_usd`."""
    unit = _UNIT.search(heading)
    parts = [sign_of(word) for word in re.split(r"[\s/]+", unit[1])] if unit else []
    words = re.split(r"[\s_./,()\[\]-]+", heading) if anywhere else []
    parts = [
        *filter(None if anywhere else is_unmistakable, parts),
        *map(sign_of, filter(is_unmistakable, words)),
    ]
    return next((sign for sign in parts if sign and sign not in _ALSO_WORDS), "")


def _meanings(sign: str) -> tuple[str, ...]:
    if sign not in _SIGNS and len(sign) == 3 and sign[2] == "$":  # such as NZ$
        return tuple(code for code in sorted(CODES) if code[:2] == sign[:2]) or (sign,)
    return _SIGNS.get(sign, (sign,))


def agree(first: str, second: str, in_one_column: bool = False) -> bool:
    """Whether both can be the same currency. Who writes `$` and `C$` in one column means two."""
    ours, theirs = (
        _meanings(sign)[: 1 if in_one_column and sign == "$" else None] for sign in (first, second)
    )
    return not set(ours).isdisjoint(theirs)
