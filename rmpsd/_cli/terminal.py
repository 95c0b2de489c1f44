"""What the commands show: data on standard output, and all else on standard error."""

import sys
import textwrap
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

from rmpsd._base.wording import printable
from rmpsd._report.page import Column, Fact, Listing, Page

ROWS_SHOWN = 10
WIDTH = 100
_CELL_WIDTH = 44
_QUIET_SECONDS = 0.5  # work that ends sooner shows no bar

Update = Callable[[str, float, float | None], None]
"""Takes a text, the work done, and all the work if that is known."""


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


def wrapped(text: str, width: int = WIDTH) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def show(page: Page) -> None:
    revenue = [] if page.revenue is None else [("Revenue", page.precision.text(page.revenue))]
    print(*_fact_lines([*revenue, *page.facts]), sep="\n")
    for listing in page.listings:
        print("", *_listing_lines(listing), sep="\n")


def _fact_lines(facts: Sequence[Fact]) -> Iterator[str]:
    indent = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        for at, line in enumerate(wrapped(printable(text), WIDTH - indent)):
            yield f"{'' if at else label:{indent}}{line}"


def _listing_lines(listing: Listing) -> Iterator[str]:
    yield listing.title
    for cells in zip(*map(_padded, listing.columns), strict=True):
        yield "  " + "  ".join(cells).rstrip()
    if listing.rest:
        yield f"  ... {listing.rest}"


def _padded(column: Column) -> list[str]:
    """The heading and the cells, all as wide on the screen. Numbers stand to the right."""
    from rich.cells import cell_len

    precision = column.precision
    texts = [column.heading] + [
        ""
        if cell is None
        else precision.text(cell)
        if precision
        else _encodable(printable(cell, _CELL_WIDTH))
        for cell in column.cells
    ]
    width = max(map(cell_len, texts))
    gaps = [" " * (width - cell_len(text)) for text in texts]
    return [gap + text if precision else text + gap for gap, text in zip(gaps, texts, strict=True)]


def _encodable(text: str) -> str:
    """As the console will show it, so that a letter which it lacks does not shift the columns."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def progress_bar(text: str = "") -> Iterator[Update | None]:
    """Shows `text` and the time that has passed. Gives None unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns: list[Any] = [BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)]
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(printable(text), total=None)
    (state,) = bar.tasks

    def update(text: str, done: float, total: float | None) -> None:
        # To rich's `update`, None means the old total, and a task that once reached it stops its clock.
        state.total, state.finished_time = total, None
        bar.update(state.id, description=printable(text), completed=done)

    # A timer starts it, since a long step may report nothing until it ends.
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield update
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


@contextmanager
def counting(text: str, noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """A bar for work that reports how many are done, and of how many."""
    with progress_bar(text) as update:
        yield update and (lambda done, total: update(f"{text}: {done:,} of {total:,} {noun}", done, total))
