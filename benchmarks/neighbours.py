"""What one small step from a market costs. The markets, the steps and the checks are those of the tests."""

import faulthandler
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from timing import table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from neighbourhood import PATIENCE, STEPS, visit


def neighbours(count: int = 36, first: int = 0, most_buyers: int = 100, milliseconds: int = 200) -> None:
    """A loss is the share that a solution misses of a revenue which its neighbour shows to be possible."""
    found = defaultdict(list)
    for seed in range(first, first + count):
        # This ends even a kernel that is deaf to signals.
        faulthandler.dump_traceback_later(PATIENCE + (len(STEPS) + 1) * milliseconds / 1000, exit=True)
        for step, loss, overrun in visit(seed, STEPS, most_buyers, milliseconds / 1000):
            found[step].append((loss, overrun))
    faulthandler.cancel_dump_traceback_later()

    def row(step: str) -> list[object]:
        losses, overruns = np.transpose(found[step])
        worst = [f"{losses.max():.2%}", first + int(losses.argmax())]
        return [step, f"{losses.mean():.2%}", *worst, max(overruns.max(), 0.0)]

    markets = f"{count} markets of up to {most_buyers} buyers and lots, {milliseconds} ms"
    table(f"{markets} | Mean loss | Worst loss | Its seed | Longest overrun, s", map(row, found))


if __name__ == "__main__":
    neighbours(*map(int, sys.argv[1:]))
