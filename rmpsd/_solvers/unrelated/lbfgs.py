"""Minimises a smooth convex function above lower bounds, by projected L-BFGS (Nocedal, 1980).

Products are summed without BLAS, which would start threads of its own and add in no set order.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmpsd._base.types import Floats

_MEMORY = 6
_BACKTRACKS = 4


class Point(NamedTuple):
    place: Floats
    value: float
    slopes: Floats
    curvatures: Floats
    """Above 0, and about the Hessian's diagonal."""


def minimise(
    function: Callable[[Floats], Point], start: Floats, least: Floats, steps: int, weights: Floats
) -> Point:
    """It ends early once the free slopes' sizes, times the weights, add up to less than 1."""
    point = function(np.maximum(start, least))
    pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    for _ in range(steps):
        free = (point.place > least) | (point.slopes < 0)
        if not _dot(np.abs(point.slopes * free), weights) >= 1:
            break
        direction, stride = _descent(point.slopes * free, free / point.curvatures, pairs) * free, 1.0
        for _ in range(_BACKTRACKS):
            trial = function(np.maximum(point.place - stride * direction, least))
            expected, change = _dot(point.slopes, trial.place - point.place), trial.value - point.value
            if change <= 1e-4 * min(expected, 0):
                break
            stride *= min(max(0.1, -expected / (2 * (change - expected) or 1)), 0.5)
        else:
            if not pairs:
                break
            pairs.clear()
            continue
        step, turn, point = trial.place - point.place, trial.slopes - point.slopes, trial
        if (product := _dot(step, turn)) > 0:
            pairs.append((step, turn, product))
    return point


def _descent(slopes: Floats, scales: Floats, pairs: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The two-loop recursion."""
    shares = []
    for step, turn, product in reversed(pairs):
        shares.append(_dot(step, slopes) / product)
        slopes = slopes - shares[-1] * turn
    direction = slopes * scales
    if pairs:
        direction *= pairs[-1][2] / (_dot(pairs[-1][1] ** 2, scales) or pairs[-1][2])
    for (step, turn, product), share in zip(pairs, reversed(shares), strict=True):
        direction += step * (share - _dot(turn, direction) / product)
    return direction


def _dot(first: Floats, second: Floats) -> float:
    return float(np.einsum("i,i", first, second))
