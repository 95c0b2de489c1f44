"""Passes over all cells of a form, in parts that threads can share."""

from itertools import pairwise

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew, finished

# A part has at least so many cells.
_PART_CELLS, _MOST_PARTS = 100_000, 16
# A shortlist has at least and at most so many cells for each lot of a bundle.
_WIDTHS = 2, 30


def parts(form: Form) -> list[tuple[slice, Form]]:
    """Runs of buyers with about as many cells. They depend on the form alone, and so do their sums."""
    ends = np.append(0, np.cumsum(form.widths()))
    # Each part also costs a pass over the lots.
    count = max(min(ends[-1] // _PART_CELLS, 2 + ends[-1] // (100 * len(form.counts) + 1), _MOST_PARTS), 1)
    cuts = [0, *np.searchsorted(ends, np.arange(1, count) * (ends[-1] / count)).tolist(), len(form.demands)]
    return [(slice(*cut), form.of_buyers(slice(*cut))) for cut in pairwise(cuts)]


def utilities(form: Form, prices: Floats, crew: Crew) -> Floats:
    """Three rows: the utility of each buyer's best bundle, that of its worst item, and its price."""
    return np.hstack(
        crew.map(lambda part: finished(crew.kernel.utilities(part[1], prices, crew)), parts(form))
    )


def near(
    form: Form, prices: Floats | None, radius: float, starts: Ints, lots: Ints, crew: Crew
) -> tuple[Ints, Ints, Floats, Ints]:
    """The starts, lots, worths and limits of the cells that matter, with each row's lots rising."""

    def listed(part: tuple[slice, Form]) -> list[Ints | Floats]:
        kept = starts[part[0].start : part[0].stop + 1]
        found = crew.kernel.near(
            part[1], prices, radius, *_WIDTHS, kept - kept[0], lots[kept[0] : kept[-1]], crew
        )
        firsts, *cells = finished(found)
        sizes = np.diff(firsts)
        if form.eligible:
            order = np.argsort(
                np.repeat(np.arange(len(sizes)) * len(form.counts), sizes) + cells[0], kind="stable"
            )
            cells = [column[order] for column in cells]
        return [sizes, *cells]

    sizes, *cells = map(np.concatenate, zip(*crew.map(listed, parts(form)), strict=True))
    return np.append(0, np.cumsum(sizes)), cells[0], cells[1], cells[2]
