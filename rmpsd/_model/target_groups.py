"""Buyers who each pay for their own audience."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._base.wording import listed
from rmpsd._model import room, validate


class TargetGroups(NamedTuple):
    """A copy of lot `j` is worth `values[i] * qualities[group[i], j]` to buyer `i`."""

    names: tuple[Name, ...]
    qualities: Floats
    """A row for each group, and a column for each lot."""
    values: Floats
    """What each buyer pays at most for a unit of its own audience."""
    group: Ints
    """The position of each buyer's group."""

    @property
    def targets(self) -> list[Name]:
        """The name of each buyer's group."""
        return [self.names[at] for at in self.group.tolist()]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.values), self.qualities.shape[1]

    def at(self, buyers: Ints, lots: Ints) -> Floats:
        """The valuations at positions that broadcast."""
        return np.asarray(self.values[buyers] * self.qualities[self.group[buyers], lots])

    def toarray(self) -> Floats:
        """The valuations as a dense matrix."""
        room.require("the valuations of the target groups", self.shape[0] * self.shape[1], "`lot_worth`")
        matrix = self.qualities[self.group]
        matrix *= self.values[:, None]
        matrix.setflags(write=False)
        return matrix


def columns_of(qualities: Any) -> dict[Name, Any]:
    """From a mapping, or from a data frame of pandas, Polars or Arrow."""
    if isinstance(qualities, Mapping):
        given = list(qualities)
    elif hasattr(qualities, "columns"):
        given = list(getattr(qualities, "column_names", qualities.columns))
    else:
        raise InputError(
            "qualities must be a mapping or a data frame with a column for each target group, "
            f"not {type(qualities).__name__}"
        )
    if not given:
        raise InputError("qualities has no column: it needs one for each target group")
    return {
        name: qualities[name] for name in validate.names("the columns of qualities", given, len(given), "")
    }


def checked(values: Any, columns: dict[Name, Any], targets: Any) -> TargetGroups:
    values = validate.amounts("values", values)[0]
    names, rows = (
        tuple(columns),
        [validate.amounts(label(name), column)[0] for name, column in columns.items()],
    )
    for name, row in zip(names, rows, strict=True):
        validate.same_length(label(name), len(row), label(names[0]), len(rows[0]))
    wanted, positions = validate.listed("targets", targets), {name: at for at, name in enumerate(names)}
    validate.same_length("targets", len(wanted), "values", len(values))
    for at, target in enumerate(wanted):
        if not (validate.is_name(target) and target in positions):
            error = InputError(
                f"targets[{at}] is {target!r}, a target group that has no column: "
                f"qualities has the {listed('column', names, most=len(names))}"
            )
            error._entry = ("targets", at)
            raise error
    qualities, group = np.array(rows), np.array([positions[target] for target in wanted], np.int64)
    for array in qualities, group:
        array.setflags(write=False)
    return TargetGroups(names, qualities, values, group)


def label(name: Name) -> str:
    return f"qualities[{name!r}]"
