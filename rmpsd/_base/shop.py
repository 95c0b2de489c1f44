"""A market as it is put on sale at posted prices."""

from typing import NamedTuple

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.types import Floats, Ints

# A search among ranked lots costs as much as reading so many cells, for each lot that the buyer takes.
_SEARCH_CELLS = 100


class Plan(NamedTuple):
    """The bundle that each buyer takes unless it would clearly lose by that, in sparse rows."""

    starts: Ints
    lots: Ints
    items: Ints


class Shop:
    SHADE = 1e-12
    """Buyers choose as if prices were lower by this share, so ties fall to buying, and to dearer lots."""

    def __init__(self, form: Form, plan: Plan | None = None) -> None:
        self.form, self.plan = form, plan
        self.rankings: list[tuple[Ints, Floats]] = []
        """For each row of qualities, the lots in stock and their rising qualities, where that saves work."""
        lots, rows, widths = np.flatnonzero(form.counts), form.qualities.cells, form.widths()
        cells = float(widths.sum())
        if form.qualities.starts is None and len(lots):
            # A search also meets the lots that a buyer may not have.
            searches = _SEARCH_CELLS * form.demands * (len(form.counts) / np.maximum(widths, 1))
            if (searched := searches.sum() + 20 * rows.size) < cells:
                orders = lots[np.argsort(rows[:, lots], axis=1)]
                self.rankings = [(order, row[order]) for order, row in zip(orders, rows, strict=True)]
                cells = searched
        self.work = cells + 50 * len(form.demands) + 5 * len(form.counts) + 1
        """About what a run costs, in cells read."""
