"""Uses a second core for work that releases the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def side_by_side(aside: Callable[[], object], here: Callable[[], object]) -> None:
    """Returns or raises only when both have ended."""
    with ThreadPoolExecutor(1, "rmpsd") as pool:
        try:
            finish = pool.submit(aside).result
        except RuntimeError:  # no memory for a thread, or the interpreter is closing
            finish = aside  # type: ignore[assignment]
        here()
        finish()
