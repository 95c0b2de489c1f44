"""The best prefix of a market of distinct values, from a table in which nothing is pruned."""

import numpy as np


def best_prefix(market):
    order, count = np.argsort(-market.values), market.n_items
    qualities = np.sort(market.qualities)[::-1]
    sums = np.append(0, np.cumsum(qualities))
    row, best, start, above = np.zeros(count + 1), 0, 0, 0
    for value, demand in zip(market.values[order], market.demands[order], strict=True):
        if (width := count - start - demand + 1) <= 0:
            break
        gains = value * (sums[start + demand :] - sums[start:][:width])
        row = np.maximum.accumulate(row[:width] + gains - (above - value) * start * qualities[start:][:width])
        best, start, above = max(best, row[-1]), start + demand, value
    return best
