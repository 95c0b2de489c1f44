"""The highest prices at which each winner likes each of its lots best, by Bellman-Ford."""

import numpy as np


def highest_prices(cells, deal):
    worth = np.full((len(cells.demands), len(cells.counts)), -np.inf)
    worth[cells.positions()] = cells.values
    prices = np.full(len(cells.counts), np.inf)
    for _ in range(len(deal.buyer) + 2):
        utilities = (worth - prices).max(axis=1, initial=0)
        np.minimum.at(prices, deal.lot, worth[deal.buyer, deal.lot] - utilities[deal.buyer])
    return deal._replace(prices=prices, revenue=float(prices[deal.lot] @ deal.quantity))
