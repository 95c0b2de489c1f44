"""Lists a form's cells for the kernels that read them many times: all of them, or a shortlist."""

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.unrelated import passes

# Rows are kept complete if at least this share of their cells matters.
DENSE_SHARE = 0.25
# An open row gets at most so many zeros to complete a bundle.
_MOST_FILLERS = 8


def is_sized(form: Form) -> bool:
    return bool((form.sizes > 1).any())


def is_sharp(form: Form) -> bool:
    """Whether anyone wants more than one item."""
    return bool((form.demands > 1).any())


def is_limited(form: Form) -> bool:
    """Whether its cells need limits. A forbidden pair needs none if it can simply be left out."""
    return is_sized(form) or (is_sharp(form) and bool(form.limits or (form.eligible and form.open)))


def all_cells(form: Form, crew: Crew) -> Cells:
    """A matrix that the user gave is not copied."""
    table, limits, (n_buyers, n_lots) = form.qualities, form.limits, (len(form.demands), len(form.counts))
    dense = table.starts is None and not form.eligible and not is_sized(form)
    if dense and limits:
        allowed = int(np.count_nonzero(limits.cells)) / limits.cells.size
        dense = limits.starts is None and allowed >= (DENSE_SHARE if is_sharp(form) else 1)
    if not dense:
        return _listed(form, None, 0.0, np.zeros(n_buyers + 1, np.int64), np.zeros(0, np.int64), crew)
    own = np.array_equal(table.row, np.arange(len(table.cells))) and (form.values == 1).all()
    values = table.cells if own else table.cells[table.row] * form.values[:, None]
    rows = np.arange(n_buyers + 1) * n_lots, np.arange(n_lots)
    cells = Cells(*rows, values.ravel(), form.demands, form.counts, form.reserves)
    if not (limits and is_sharp(form)):
        return cells
    most = np.minimum(limits.cells[limits.row], form.demands[:, None]).astype(np.int64)
    most = np.minimum(most, form.counts).ravel()
    return cells._replace(values=cells.values if most.all() else cells.values * (most > 0), limits=most)


def shortlist(form: Form, prices: Floats, radius: float, kept: Cells | Deal, crew: Crew) -> Cells:
    """The cells that matter while prices move by about the share `radius`, and those of `kept`."""
    if isinstance(kept, Deal):
        starts, lots = np.searchsorted(kept.buyer, np.arange(len(form.demands) + 1)), kept.lot
    else:
        starts, lots = kept.starts, kept.positions()[1]
    return _listed(form, prices, radius, starts, lots, crew)


def _listed(form: Form, prices: Floats | None, radius: float, starts: Ints, lots: Ints, crew: Crew) -> Cells:
    starts, lots, values, limits = passes.near(form, prices, radius, starts, lots, crew)
    stock = form.demands * form.sizes, np.maximum(form.counts, 1), form.reserves
    limits = limits if is_limited(form) else np.zeros(0, np.int64)
    sizes = form.sizes if is_sized(form) else np.zeros(0, np.int64)
    return _tidy(Cells(starts, lots, values, *stock, limits, not form.open, sizes))


def _tidy(cells: Cells) -> Cells:
    return cells._replace(lots=np.arange(len(cells.counts))) if cells.complete else cells


def with_zeros(cells: Cells, buyers: Ints, lots: Ints, limits: Ints) -> Cells:
    """The same market, in which these cells are listed too, with these limits if it has any."""
    if cells.complete or cells.closed:
        return cells
    n_lots, (rows, columns) = len(cells.counts), cells.positions()
    keys, first = np.unique(np.append(rows * n_lots + columns, buyers * n_lots + lots), return_index=True)
    listed = cells._replace(
        starts=np.searchsorted(keys, np.arange(len(cells.starts)) * n_lots),
        lots=keys % n_lots,
        values=np.append(cells.values, np.zeros(len(lots)))[first],
        limits=np.append(cells.limits, limits)[first] if len(cells.limits) else cells.limits,
    )
    return _tidy(listed)


def with_fillers(cells: Cells) -> Cells:
    """Buyers who value too few copies take turns at the lots that nobody values and that may go for 0."""
    buyers, lots = cells.positions()
    idle = np.flatnonzero((np.bincount(lots, minlength=len(cells.counts)) == 0) & (cells.reserves == 0))
    missing = cells.demands - np.bincount(buyers, cells.counts[lots], len(cells.demands))
    wanted = np.clip(missing, 0, min(_MOST_FILLERS, len(idle))).astype(np.int64)
    if not wanted.any():
        return cells
    turns = idle[np.arange(wanted.sum()) % len(idle)]
    return with_zeros(cells, np.repeat(np.arange(len(wanted)), wanted), turns, cells.counts[turns])
