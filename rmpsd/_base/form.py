"""The one inner form of a market, through which kernels and twins read every cell.

    worth of one copy of lot j to buyer i  =  values[i] * qualities[row[i], j]

Its memory follows what the user gave. Only what was given by pair is held by pair.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints


class Table(NamedTuple):
    """Rows with a number for each lot, which buyers may share."""

    row: Ints
    """For each buyer."""
    cells: Floats
    """A matrix, or the cells of sparse rows, which leave out 0. Limits may have one column for all lots."""
    starts: Ints | None = None
    """Where each sparse row begins, and where the last one ends."""
    lots: Ints | None = None
    """The lot of each sparse cell, rising within a row."""

    def of_lots(self, places: Ints) -> "Table":
        """With each lot at its new place, or left out if that is -1."""
        if self.starts is None or self.lots is None:
            whole = self.cells.shape[1] == len(places)
            return self._replace(cells=self.cells.compress(places >= 0, axis=1)) if whole else self
        kept = places[self.lots] >= 0
        return Table(self.row, self.cells[kept], _before(kept)[self.starts], places[self.lots[kept]])


class Ranges(NamedTuple):
    """The lots that buyers are eligible for, as a few ranges of one order of the lots."""

    row: Ints
    """For each buyer. Those with the same rules share one."""
    order: Ints
    """Every lot once."""
    starts: Ints
    """Where each row's entries in `bounds` begin, and where the last ones end."""
    bounds: Ints
    """The first place in `order` of each range, and the place after its last, in turn. A row's rise."""

    def totals(self, amounts: Ints) -> Ints:
        """For each buyer, the sum of these amounts over its lots."""
        ends = _before(amounts[self.order])[self.bounds]
        before = _before(ends[1::2] - ends[::2])  # differences are right even if it wraps
        return np.diff(before[self.starts // 2])[self.row]


class Form(NamedTuple):
    qualities: Table
    values: Floats
    demands: Ints
    """In items."""
    sizes: Ints
    """The copies of one lot that make one item of this buyer."""
    counts: Ints
    reserves: Floats
    limits: Table | None = None
    """The most items of one lot that a buyer may take."""
    eligible: Ranges | None = None
    """A buyer's limit is 0 on any other lot."""

    def of_buyers(self, buyers: Ints | slice) -> "Form":
        """The same stock with these buyers. No row is copied."""
        qualities, limits, eligible = self.qualities, self.limits, self.eligible
        return self._replace(
            qualities=qualities._replace(row=qualities.row[buyers]),
            values=self.values[buyers],
            demands=self.demands[buyers],
            sizes=self.sizes[buyers],
            limits=limits and limits._replace(row=limits.row[buyers]),
            eligible=eligible and eligible._replace(row=eligible.row[buyers]),
        )

    def of_lots(self, lots: Ints) -> "Form":
        """The same buyers with these lots, which are ascending. If they are all, nothing is copied."""
        if len(lots) == len(self.counts):
            return self
        places, ranges = np.full(len(self.counts), -1), self.eligible
        places[lots] = np.arange(len(lots))
        if ranges is not None:
            order = places[ranges.order]
            ranges = ranges._replace(order=order[order >= 0], bounds=_before(order >= 0)[ranges.bounds])
        return self._replace(
            qualities=self.qualities.of_lots(places),
            counts=self.counts[lots],
            reserves=self.reserves[lots],
            limits=self.limits and self.limits.of_lots(places),
            eligible=ranges,
        )

    @property
    def open(self) -> bool:
        """Whether a lot that a buyer's cells leave out may be allowed, and worth 0. Else it is forbidden."""
        return self.qualities.starts is not None and (self.limits is None or self.limits.starts is None)

    def lots_of(self, buyer: int, whole: bool = True) -> Ints:
        """The lots of a buyer's cells, rising. `whole` adds those that an open row leaves out."""
        lots = None
        for table in None if whole else self.qualities, self.limits:
            if table and table.starts is not None and table.lots is not None:
                lots = table.lots[table.starts[table.row[buyer]] : table.starts[table.row[buyer] + 1]]
        if not (ranges := self.eligible):
            return np.arange(len(self.counts)) if lots is None else lots
        row = ranges.row[buyer]
        bounds = ranges.bounds[ranges.starts[row] : ranges.starts[row + 1]].reshape(-1, 2).tolist()
        eligible = np.concatenate([ranges.order[:0], *(ranges.order[first:end] for first, end in bounds)])
        return np.sort(eligible) if lots is None else np.intersect1d(lots, eligible, assume_unique=True)

    def worth(self, buyers: Ints, lots: Ints) -> Floats:
        """Of one copy, for each pair."""
        table = self.qualities
        if table.starts is None or table.lots is None:
            return np.asarray(self.values[buyers] * table.cells[table.row[buyers], lots])
        low, high = table.starts[table.row[buyers]], table.starts[table.row[buyers] + 1]
        while (wide := np.flatnonzero(high - low > 1)).size:  # halves every pair's row at once
            middle = (low[wide] + high[wide]) // 2
            later = table.lots[middle] <= lots[wide]
            low[wide[later]], high[wide[~later]] = middle[later], middle[~later]
        found, worth = np.flatnonzero(high > low), np.zeros(len(lots))
        found = found[table.lots[low[found]] == lots[found]]
        worth[found] = self.values[buyers[found]] * table.cells[low[found]]
        return worth

    def most_worth(self) -> float:
        """At least the worth of any cell."""
        return float(self.values.max(initial=0.0)) * float(self.qualities.cells.max(initial=0.0))

    def widths(self) -> Ints:
        """At least the number of each buyer's cells."""
        for table in self.limits, self.qualities:
            if table is not None and table.starts is not None:
                return np.diff(table.starts)[table.row]
        if self.eligible is None:
            return np.full(len(self.demands), len(self.counts), np.int64)
        return self.eligible.totals(np.ones_like(self.counts))


def _before(amounts: NDArray[Any]) -> Ints:
    """The sum before each entry, and that of all."""
    return np.append(0, np.cumsum(amounts))
