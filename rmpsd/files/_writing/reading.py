"""What the outputs tell of the files that a market or a batch was read from."""

from typing import Any

from rmpsd._model.tables import Columns
from rmpsd._report.page import Fact


def facts(read: Any) -> list[Fact]:
    return []


def entry(read: Any) -> dict[str, Any]:
    return {}


def own_columns(read: Any, side: str) -> Columns:
    return {}
