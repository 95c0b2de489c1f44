"""Outcomes to files."""

from collections.abc import Callable
from typing import IO, Any, Literal

from rmpsd._base.errors import InputError
from rmpsd._model import tables
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.tables import Columns
from rmpsd.files import _stored
from rmpsd.files._writing.atomic import replacing
from rmpsd.files._writing.formats import dump, dump_json, format_of, with_joined_bundles


def write_solution(outcome: Outcome, path: Any, table: Literal["items", "buyers"] = "items") -> None:
    """Write an outcome in the format that the suffix of `path` names.

    XLSX and JSON hold both the items and the buyers. CSV, TSV and Parquet hold the one `table`.
    """
    require_outcome(outcome)
    if table not in ("items", "buyers"):
        raise InputError(f"table must be 'items' or 'buyers', not {table!r}")
    form = format_of(path)
    with replacing(path, outcome.market._sources) as file:
        dump_solution(outcome, file, form, table)


def dump_solution(outcome: Outcome, file: IO[bytes], form: str, table: str, mark: bool = True) -> None:
    if form == "json":
        dump_json(_stored.document(outcome), file)
        return
    makers: dict[str, Callable[[], Columns]] = {
        "items": lambda: tables.items(outcome),
        "buyers": lambda: with_joined_bundles(tables.buyers(outcome)),
        "summary": lambda: {key: [fact] for key, fact in (_stored.summary(outcome) | version).items()},
    }
    version = {"format_version": _stored.VERSION}
    dump({name: makers[name]() for name in (makers if form == "xlsx" else [table])}, file, form, mark)
