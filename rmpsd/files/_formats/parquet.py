"""A Parquet file, or a folder of them that is one table."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._formats import frames
from rmpsd.files._formats.cells import Column, ColumnSheet, Lazy, Texts, listed_cells
from rmpsd.files._options import MOST_ROWS

MAGIC = b"PAR1"
_NULL = "__HIVE_DEFAULT_PARTITION__"
_NO_TABLES = (".crc", ".md", ".rst", ".log", ".yml", ".yaml", ".ini")
_NO_TABLE_STEMS = ("readme", "license", "thumbs")


@dataclass(frozen=True)
class Piece:
    """Consecutive row groups of one file."""

    source: Path | bytes
    place: str
    keys: dict[str, str]
    """The columns that its folders stand for, such as `market=north`."""
    groups: Sequence[int]
    size: int
    first: int
    """How many rows of the whole table come before it."""


@dataclass(frozen=True)
class Locator:
    """Finds the file of a row, and its number there. It is small enough to send to every task."""

    firsts: list[int]
    places: list[str]

    def __call__(self, row: int) -> str:
        part = bisect_right(self.firsts, row) - 1
        return f"{self.places[part]}, row {row - self.firsts[part] + 1}"


@dataclass(frozen=True)
class Outline:
    """What the files' footers say of the whole table."""

    place: str
    fields: list[tuple[str, int]]
    """Each column's name in the files, and how many columns before it have that name too."""
    header: list[str]
    index: list[int]
    locate: Locator
    notices: list[str]
    labels: int | None

    def sheet(self, pieces: Sequence[Piece]) -> ColumnSheet:
        """These consecutive pieces. Each column is read when it is first used."""
        first = pieces[0].first if pieces else 0
        columns = Lazy(lambda at: _joined([_column(piece, *self.fields[at]) for piece in pieces]))
        locate = partial(_shifted, self.locate, first)
        return ColumnSheet(
            "", self.place, self.header, columns, self.index, locate, self.notices, labels=self.labels
        )


def read(source: Path | bytes, place: str) -> ColumnSheet:
    outline, pieces = survey(source, place)
    if (rows := sum(piece.size for piece in pieces)) > MOST_ROWS:
        raise InputError(f"{place} has {rows:,} rows: the limit is {MOST_ROWS:,}")
    return outline.sheet(pieces)


def survey(source: Path | bytes, place: str, by_group: bool = False) -> tuple[Outline, list[Piece]]:
    """A piece for each file, or for each row group."""
    parts: list[tuple[Path | bytes, str, dict[str, str]]] = [(source, place, {})]
    notices: list[str] = []
    if isinstance(source, Path) and source.is_dir():
        paths, notices = _parts_of(source, place)
        parts = [(source / path, printable(Path(place, path)), _keys(path)) for path in paths]
    headings: dict[tuple[str, int], str] = {}
    labelled: set[str | None] = set()  # for each part, the column of its index if that is text
    index, pieces, firsts, first = set(), [], [], 0
    for part, part_place, keys in parts:
        with frames.reading_arrow("Parquet", part_place), _open(part) as file:
            names, (header, stored_index, naming) = (
                file.schema_arrow.names,
                frames.headings_of(file.schema_arrow),
            )
            sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
        seen: dict[str, int] = {}
        for at, name in enumerate(names):
            seen[name] = seen.get(name, -1) + 1
            headings.setdefault((name, seen[name]), header[at])
        headings |= {(key, 0): key for key in keys}
        index |= {names[at] for at in stored_index}
        labelled.add(None if naming is None else names[naming])
        firsts.append(first)
        for groups in [[at] for at in range(len(sizes))] if by_group else [list(range(len(sizes)))]:
            if size := sum(sizes[at] for at in groups):
                pieces.append(Piece(part, part_place, keys, groups, size, first))
                first += size
    positions = [at for at, (name, _) in enumerate(headings) if name in index]
    locate = Locator(firsts, [part_place for _, part_place, _ in parts])
    labels = next((at for at, (name, _) in enumerate(headings) if labelled == {name}), None)
    return Outline(place, list(headings), list(headings.values()), positions, locate, notices, labels), pieces


def _shifted(locate: Locator, first: int, row: int) -> str:
    return locate(first + row)


def _open(source: Path | bytes) -> Any:
    arrow, parquet = extras.require("pyarrow", "Parquet"), extras.require("pyarrow.parquet", "Parquet")
    return parquet.ParquetFile(arrow.py_buffer(source) if isinstance(source, bytes) else source)


def _parts_of(root: Path, place: str) -> tuple[list[Path], list[str]]:
    """As in Arrow and Spark, a part may have any name that opens with neither a dot nor an underscore."""
    parts, others, notices = [], [], []
    for path in _files_in(root):
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
        if start == MAGIC or path.suffix.lower() in (".parquet", ".pq"):
            parts.append(path.relative_to(root))
        elif start and path.suffix.lower() not in _NO_TABLES and path.stem.lower() not in _NO_TABLE_STEMS:
            others.append(str(path.relative_to(root)))
    if not parts:
        raise InputError(f"{place} is a folder without Parquet files")
    if others:
        notices.append(
            f"{place}: left out the {listed('file', others)}, since only Parquet is read in a folder"
        )
    if (root / "_delta_log").is_dir():
        notices.append(f"{place} is a Delta table. Its log is not read, so rows that it removed are read too")
    return parts, notices


def _files_in(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """In order, also through links to folders."""
    if (real := folder.resolve()) in above:
        return []
    paths = [
        p
        for p in sorted(folder.iterdir(), key=attrgetter("name"))
        if p.name[0] not in "._" or ("=" in p.name and p.is_dir())
    ]
    return [
        file
        for path in paths
        for file in (_files_in(path, (*above, real)) if path.is_dir() else [path])
        if file.is_file() or not file.exists()  # a broken link is an error, and a pipe is no part
    ]


def _keys(path: Path) -> dict[str, str]:
    folders = (folder.partition("=") for folder in path.parts[:-1])
    return {
        unquote(key): "" if value == _NULL else unquote(value) for key, equals, value in folders if equals
    }


def _column(piece: Piece, name: str, repeat: int) -> Column:
    with frames.reading_arrow("Parquet", piece.place), _open(piece.source) as file:
        if file.schema_arrow.names.count(name) > repeat:
            table = file.read_row_groups(piece.groups, [name])
            column = table.column(table.schema.get_all_field_indices(name)[repeat])
            column.validate(full=True)
            if len(column) != piece.size:
                raise InputError(f"{piece.place} is not readable Parquet: the column {name!r} is cut short")
            return frames.arrow_column(column)
    return Texts.of([piece.keys.get(name, "")]).take(np.zeros(piece.size, np.int64))


def _joined(columns: list[Column]) -> Column:
    """The cells of each part stay what they are, whatever type the other parts have."""
    if len(columns) == 1:
        return columns[0]
    if columns and all(isinstance(column, Texts) for column in columns):
        shifts = np.cumsum([0, *(len(column.data) for column in columns[:-1])])
        starts = np.concatenate(
            [column.starts + shift for column, shift in zip(columns, shifts, strict=True)]
        )
        ends = np.concatenate([column.ends + shift for column, shift in zip(columns, shifts, strict=True)])
        return Texts(np.concatenate([column.data for column in columns]), starts, ends)
    if columns and all(isinstance(part, np.ndarray) and part.dtype == columns[0].dtype for part in columns):
        return np.concatenate(columns)
    return [cell for column in columns for cell in listed_cells(column)]
