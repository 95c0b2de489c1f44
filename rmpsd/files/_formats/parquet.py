"""A Parquet file, or a folder of them that is one table."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._formats import arrow, frames
from rmpsd.files._formats.sheets import Body, ColumnSheet, Header, require_rows, row_of

MAGIC = b"PAR1"
_NULL = "__HIVE_DEFAULT_PARTITION__"
_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi"}
_NO_TABLES = (".crc", ".md", ".rst", ".log", ".yml", ".yaml", ".ini", "readme", "license", "thumbs")


class Piece(NamedTuple):
    """Consecutive row groups of one file."""

    source: Path | bytes
    place: str
    folders: dict[str, str]
    """The columns that its folders stand for, such as `market=north`."""
    groups: Sequence[int]
    size: int
    first: int
    """How many rows of the whole table come before it."""


@dataclass
class Outline:
    """What the files' footers say of the whole table. It is small enough to send to every task."""

    place: str
    headings: dict[str, str] = field(default_factory=dict)
    """By the name of each column in the files."""
    index: set[str] = field(default_factory=set)
    labels: set[str | None] = field(default_factory=set)
    absent: dict[int, str] = field(default_factory=dict)
    firsts: list[int] = field(default_factory=list)
    places: list[str] = field(default_factory=list)

    def locate(self, number: int) -> str:
        part = bisect_right(self.firsts, number - 1) - 1
        return row_of(self.places[part], number - self.firsts[part])

    def sheet(self, pieces: Sequence[Piece]) -> ColumnSheet:
        """Of these consecutive pieces."""
        names = list(self.headings)
        header = Header(
            self.place,
            list(self.headings.values()),
            cache(partial(self._body, pieces)),
            frame_index=[at for at, name in enumerate(names) if name in self.index],
            labels=next((at for at, name in enumerate(names) if self.labels == {name}), None),
        )
        return ColumnSheet.of("", self.place, header)

    def _body(self, pieces: Sequence[Piece]) -> Body:
        require_rows(size := sum(piece.size for piece in pieces), self.place)
        parts = [_columns(piece, list(self.headings)) for piece in pieces]
        with frames.reading_arrow("Parquet", self.place):
            cells = arrow.table_of([_joined([one[at] for one in parts]) for at in range(len(self.headings))])
        first = pieces[0].first if pieces else 0
        return Body(cells, np.arange(first + 1, first + size + 1), self.locate, absent=self.absent)


def read(source: Path | bytes, place: str) -> ColumnSheet:
    outline, pieces = survey(source, place)
    return outline.sheet(pieces)


def survey(source: Path | bytes, place: str, by_group: bool = False) -> tuple[Outline, list[Piece]]:
    """A piece for each file, or for each row group."""
    parts: list[tuple[Path | bytes, str, dict[str, str]]] = [(source, place, {})]
    if isinstance(source, Path) and source.is_dir():
        parts = [(source / at, printable(Path(place, at)), _folders(at)) for at in _parts_of(source, place)]
    outline, pieces, first, keys_of = Outline(place), [], 0, {}
    for part, its_place, folders in parts:
        with frames.reading_arrow("Parquet", its_place), _open(part) as file:
            names, (headings, index, labels) = file.schema_arrow.names, frames.headings_of(file.schema_arrow)
            sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
        if len(set(names)) < len(names):
            raise InputError(f"{its_place} has several columns called {mode(names)!r}: rename one")
        own = dict(zip(names, headings, strict=True)) | {name: name for name in folders}
        outline.headings |= own
        outline.index |= {names[at] for at in index}
        outline.labels.add(None if labels is None else names[labels])
        outline.firsts.append(first)
        outline.places.append(its_place)
        for groups in [[at] for at in range(len(sizes))] if by_group else [list(range(len(sizes)))]:
            if size := sum(sizes[at] for at in groups):
                pieces.append(Piece(part, its_place, folders, groups, size, first))
                first, keys_of[its_place] = first + size, own
    for at, key in enumerate(outline.headings):
        if lacking := next((part for part, keys in keys_of.items() if key not in keys), None):
            outline.absent[at] = lacking
    return outline, pieces


def _open(source: Path | bytes) -> Any:
    import pyarrow.parquet

    return pyarrow.parquet.ParquetFile(pa.py_buffer(source) if isinstance(source, bytes) else source)


def _parts_of(root: Path, place: str) -> list[Path]:
    """As in Arrow and Spark, a part may have any name that opens with neither a dot nor an underscore."""
    for log, kind in _LOGS.items():
        if any((folder / log).is_dir() for folder in (root, *root.absolute().parents)):
            raise InputError(
                f"{place} is a {kind} table, whose files also hold the rows that {log} says are deleted: "
                "export it as plain Parquet"
            )
    parts, others = [], []
    for path in _files_in(root):
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
        if start == MAGIC or path.suffix.lower() in (".parquet", ".pq"):
            parts.append(path.relative_to(root))
        elif start and path.suffix.lower() not in _NO_TABLES and path.stem.lower() not in _NO_TABLES:
            others.append(str(path.relative_to(root)))
    if not parts:
        raise InputError(f"{place} is a folder without Parquet files")
    if others:
        raise InputError(
            f"{place} also holds the {listed('file', others)}, and only Parquet is read in a folder: convert "
            "or move what is not, or start its name with an underscore"
        )
    return parts


def _files_in(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """In order, also through links to folders."""
    if (real := folder.resolve()) in above:
        return []
    paths = [p for p in sorted(folder.iterdir()) if p.name[0] not in "._" or ("=" in p.name and p.is_dir())]
    return [
        file
        for path in paths
        for file in (_files_in(path, (*above, real)) if path.is_dir() else [path])
        if file.is_file() or not file.exists()  # a broken link is an error, and a pipe is no part
    ]


def _folders(path: Path) -> dict[str, str]:
    folders = (folder.partition("=") for folder in path.parts[:-1])
    return {unquote(key): "" if text == _NULL else unquote(text) for key, equals, text in folders if equals}


def _columns(piece: Piece, names: list[str]) -> list[arrow.Column]:
    with frames.reading_arrow("Parquet", piece.place), _open(piece.source) as file:
        table = file.read_row_groups(piece.groups)
        table.validate(full=True)
        if len(table) != piece.size:
            raise InputError(f"{piece.place} is not readable Parquet: it is cut short")
        own = dict(zip(table.column_names, map(arrow.whole, table.columns), strict=True))
    return [
        own[name] if name in own else pa.repeat(arrow.scalar(piece.folders.get(name, "")), piece.size)
        for name in names
    ]


def _joined(parts: list[arrow.Column]) -> Any:
    """The cells of each part stay what they are, whatever type the other parts have."""
    if len({part.type for part in parts}) > 1:
        numbers = [
            np.full(len(part), np.nan) if (own := arrow.as_numbers(part)) is None else own for part in parts
        ]
        parts = list(map(arrow.mixed, numbers, map(arrow.as_text, parts)))
    return pa.chunked_array(parts, parts[0].type if parts else arrow.TEXT)
