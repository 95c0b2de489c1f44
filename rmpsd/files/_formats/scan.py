"""What the scan of a workbook's own records finds of one sheet."""

from dataclasses import dataclass, field

from rmpsd.files._formats.sheets import Cell, Markup


@dataclass
class Scan(Markup):
    height: int = 0
    """Of the area from the first cell to the last filled row and column, or a bound on it."""
    width: int = 0
    n_cells: int = 0
    """How many cells the file spells out."""
    merges: list[tuple[Cell, Cell]] | None = field(default_factory=list)
    """The first and the last cell of each. None if calamine is to find them."""
    formulas: list[Cell] = field(default_factory=list)
    """Without those that are known to have given an empty text."""
    stale: bool = False
    """Whether the workbook asks for its formulas to be computed when it is opened."""
    shown: dict[Cell, str] = field(default_factory=dict)
    """Where a cell shows another thing than calamine gives, such as 007."""
