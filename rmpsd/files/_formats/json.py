"""JSON as tables: a list of records, an object of columns, an object of either, or a record a line."""

import json
from collections import Counter
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._model.market import UnrelatedMarket
from rmpsd._model.tables import buyer_names, item_names
from rmpsd.files._options import MOST_DOCUMENT_BYTES, MOST_NESTING
from rmpsd.files._tables.sheets import ColumnSheet, GridSheet, Lazy, Sheet

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def parse(text: str, place: str) -> Any:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is repeated")
        return record

    if len(text) > MOST_DOCUMENT_BYTES:
        raise InputError(
            f"{place} has {len(text):,} characters: the limit for JSON is {MOST_DOCUMENT_BYTES:,}"
        )
    if _depth(text) > MOST_NESTING:
        raise InputError(f"{place} is nested deeper than the limit of {MOST_NESTING} levels")
    decoder, documents, at = json.JSONDecoder(object_pairs_hook=distinct), [], 0
    try:
        while (at := _skip_space(text, at)) < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, row {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return documents[0] if len(documents) == 1 else documents


def sheets(document: Any, place: str, name: str = "") -> list[Sheet]:
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            return [GridSheet(name, place, list(enumerate(document, 1)))]
        for at, row in enumerate(document, 1):
            if not isinstance(row, dict):
                raise InputError(f"{place}, row {at}: a row must be an object, not {type(row).__name__}")
        if not document:
            header = ["quality"] if name == "items" else ["value", "demand"] if name else []
        else:
            header = list(dict.fromkeys(key for row in document for key in row))
        return [ColumnSheet(name, place, header, Lazy(lambda at: [row.get(header[at]) for row in document]))]
    if isinstance(document.get("valuations"), list) and isinstance(document.get("demands"), list):
        return [_matrix(document, place)]
    found: list[Sheet] = []
    columns = {}
    for key, part in document.items():
        if isinstance(part, list) and not (part and isinstance(part[0], dict | list)):
            columns[key] = part
        if not name and key and (isinstance(part, dict) or (isinstance(part, list) and not columns.get(key))):
            found += sheets(part, f"{place}, {key!r}", key) if part or key in ("buyers", "items") else []
    if columns:
        found.append(ColumnSheet(name, place, list(columns), list(columns.values())))
    elif not found and not name:
        return sheets([document], place)
    return found


def _matrix(document: Any, place: str) -> Sheet:
    """The arguments of `UnrelatedMarket` as a table."""
    keys = "valuations", "demands", "buyers", "items"
    try:
        market = UnrelatedMarket(*map(document.get, keys))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    header = ["buyer", "demand", *map(str, item_names(market))]
    return ColumnSheet("", place, header, [buyer_names(market), market.demands, *market.valuations.T])


def _skip_space(text: str, at: int) -> int:
    while at < len(text) and text[at].isspace():
        at += 1
    return at


def _depth(text: str) -> int:
    bare = text.encode("utf-8", "replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(bare.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    return int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0))
