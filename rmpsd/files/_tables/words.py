"""The words in a heading that tell of something which changes a market."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from rmpsd.files._formats.arrow import text_of
from rmpsd.files._tables.names import INVISIBLE

# The first that fits is the meaning.
_WORDS = {
    "status": r"status|statut|(deal|order|booking) (stage|state)|^(is |already )?(cancell?ed|withdrawn|void|"
    r"storniert|confirmed|approved|(in)?active|enabled|deleted|(on|for) sale|(book|sell)able|on hold|"
    r"booked|sold( out| to)?)$",
    "currency": r"currenc(y|ies)|ccy|curr?|währung|waehrung|devise|valuta|moneda|paid in",
    "unit": r"^(price |value |bid )?unit$|(cost|rate|bid|price|pricing) (type|model|basis|unit)",
    "budget": r"budgets?|spend(ing)? (cap|limit|ceiling)|max(imum)? (spend|total|cost)",
    "floor": r"reserves?|floors?|min(imum)? (price|bid|rate|e?cpm|cpp)|minimum|m[ií]nimo|mindest\w*|"
    r"(?<!duration )(?<!length )(?<!time )min$|plancher|lowest acceptable|"
    r"(start(ing)?|opening|lowest|reserv(ed|ation)|asking) (price|bid)",
    "bid": r"bids?|[ev]?cpm|cp[tpcv]|tkp|wtp|willingness|offer|gebot|values?|valuations?|price|rate|amount",
    "limit": r"limits?|caps?|per (buyer|bidder|advertiser|customer|client|order|break)|max(imum)? (\w+ )?per|"
    r"max(imum)?$|barred|bans?|banned|blocked|blacklist|exclusions?|excluded?|forbidden|avoid|"
    r"blackouts?",
    "flight": r"flights?|^((valid|date|week|air|run|on air) )?(from|to)( date)?$|until|starts?|ends?|begin|"
    r"(first|last) (day|date)|till|von|bis|earliest|latest|(campaign|run|air) (period|dates)",
    "length": r"lengths?|len|duration|dur|seconds|secs?|^(spot |ad )?size$|\w*(länge|dauer)|durée",
    "stock": r"counts?|quantit(y|ies|é|à)|qty|copies|capacit(y|ies|é)|stock|supply|inventory|allotment|"
    r"quotas?|[ck]ontingent|vacancies|stückzahl|"
    r"avails?|availab(le|ility)|remaining|unsold|on hand|^left$|seats|spots|slots|units|places|tickets|"
    r"(no|number) of rooms|pieces|pcs|anzahl|menge|bestand|plätze|kapazität|cantidad|aa?ntal",
    "target": r"targets?|target groups?|demos?|demographics?|buying audience|zielgruppe|cible",
    "audience": r"audiences?|impressions|viewers|views|listeners|reach|ratings?|grps?|tvr|contacts|clicks",
    "buyer": r"buyers?|advertisers?|bidders?|clients?|customers?|orders?|campaigns?|brands?",
    "item": r"items?|breaks?|slot|lots?|placements?|programm?e?s?|shows?|products?",
    "label": r"id|index|level \d+|nr|no|number|row|year|jahr|week|month|date|"
    r"priority|tier|rank|zip|post(al )?code|account|phone|age",
}
_PATTERNS = {meaning: re.compile(rf"\b(?:{words})\b") for meaning, words in _WORDS.items()}
# With one of these, a heading is about something else.
_OTHER = re.compile(
    r"\b(id|code|ref|name|manager|by|notes?|comments?|photo|credit|age|last (year|month|week)s?|previous|"
    r"prior|average|avg|actual|sold|(cost|revenue|clicks) per|(order|booking|created?|contract) date|"
    r"(click|view|viewer|impression|word|follower|page|order|bid|episode|head) counts?|"
    r"(sales|revenue) target|floor (area|plan|space|no|number|level)|market cap|year end|"
    r"start ?up|end (client|customer|user))\b"
)
_FILLERS = re.compile(
    r"\b(prices?|total|of|no|number|per|buyer|max|maximum|in|left|net|gross|daily|spot|group|each|all|the|for)\b"
)
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
FOR_SECONDS = re.compile(r'(?<![\d,.-])(10|15|20|30|60)(?=[ -]?(s\b|sec|"))')
COPIES = rf"spot|copy|item|slot|seat|lot|break|ticket|{FOR_SECONDS.pattern}"
PER_UNIT = re.compile(rf"\b([ev]?cpm|cp[tpcv]|tkp|per (?!{COPIES})\w+)\b|/ ?(1,?000|k)\b")
"""Of a price for a unit of quality, and not for a copy."""
SIZE = "copies per item"
"""Our own heading of sizes."""
WRITTEN_RULE = re.compile(r"rule (\d+): (first|(?:wrapping )?last|(?:open )?(?:barred )?list|\[.*\])", re.S)
"""Our own headings of rules. That of the items has the rule's name in brackets."""
_LONGEST_HEADING = 200


def plain(cell: Any) -> str:
    """A heading without its case, padding and underscores."""
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return " ".join(text.replace("_", " ").casefold().split())


def spaced(heading: str) -> str:
    """As `plain`, with the words of `maxCPM` apart."""
    return plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))


def without_unit(heading: str) -> str:
    return (
        _UNIT.sub("", heading)
        if heading.endswith((")", "]")) and len(heading) < _LONGEST_HEADING
        else heading
    )


def _words(heading: str) -> str:
    bare = without_unit(spaced(heading[:_LONGEST_HEADING])).replace("/", " per ").replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(date|price|cpm|floor)\b", r" \1", bare)))


@lru_cache(maxsize=1024)
def meaning(heading: str) -> str | None:
    """Of a heading that has one of the words, such as `Seats available`, and unlike `Stock code`."""
    words = _words(heading)
    found = next((meaning for meaning, pattern in _PATTERNS.items() if pattern.search(words)), None)
    return (
        found
        if found in ("status", "currency", "buyer", "item", "label") or not _OTHER.search(words)
        else None
    )


def sole_meaning(name: str) -> str | None:
    """Of a name that says nothing else, unlike the buyer `Floor Depot` or the item `Budget Hotel`."""
    if (found := meaning(name)) is None:
        return None
    rest = _words(name)
    for pattern in (*_PATTERNS.values(), _FILLERS):
        rest = pattern.sub("", rest)
    return None if rest.strip() else found
