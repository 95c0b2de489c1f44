"""Uses a second core for work that releases the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def side_by_side(aside: Callable[[], Any], here: Callable[[], Any]) -> list[Any]:
    """Both results. It returns or raises only when both have ended."""
    with ThreadPoolExecutor(1, "rmpsd") as pool:
        try:
            finish = pool.submit(aside).result
        except RuntimeError:  # no memory for a thread, or the interpreter is closing
            finish = aside  # type: ignore[assignment]
        second = here()
        return [finish(), second]
