"""What the commands show: data on standard output, and all else on standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from time import monotonic
from typing import Any

from rmpsd._base.wording import printable
from rmpsd._model.tables import Columns, shown

ROWS_SHOWN = 15
_QUIET_SECONDS = 0.5


class Exit(IntEnum):
    DONE = 0
    ENVY = 1
    BAD_INPUT = 2
    SKIPPED = 3
    DISAGREE = 4
    CANNOT_RUN = 5
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def tell(message: str) -> None:
    print(f"rmpsd: {printable(message)}", file=sys.stderr)


def show_facts(facts: Sequence[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in facts)
    for label, text in facts:
        print(f"{label:{width}}  {text}")


def show_table(columns: Columns, left_out: int, noun: str) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading, cells in columns.items():
        table.add_column(heading, justify="left" if any(isinstance(cell, str) for cell in cells) else "right")
    for row in zip(*columns.values(), strict=True):
        table.add_row(*(Text(shown(cell)) for cell in row))
    console = Console(width=200, color_system=None)
    with console.capture() as capture:
        console.print(table)
    print("", *map(str.rstrip, capture.get().splitlines()), sep="\n")
    if left_out > 0:
        print(f"... and {left_out:,} more {noun}: --output writes all")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float, float | None], None] | None]:
    """Gives a function of a text, the work done and all work. None unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns: list[Any] = [BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)]
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, start = bar.add_task("", total=None), monotonic()

    def update(text: str, done: float, total: float | None) -> None:
        bar.update(task, description=text, completed=done, total=total)
        if monotonic() - start > _QUIET_SECONDS:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
