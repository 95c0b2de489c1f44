"""The twin of the kernel that sells at posted prices. Every buyer reads all of its cells."""

import numpy as np

from rmpsd._base.shop import Shop
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference.form import choose


def sell(
    shop: Shop, prices: Floats, arrivals: Ints, values: Floats, clock: Clock | None = None
) -> tuple[Floats, Floats, Floats] | None:
    revenues, sold, served = np.zeros(len(arrivals)), np.zeros(len(prices)), np.zeros(arrivals.shape[1])
    asked = prices * (1 - shop.SHADE)
    for run, queue in enumerate(arrivals.tolist()):
        form, left = shop.form._replace(values=values[run]), shop.form.counts.copy()
        for buyer in queue:
            if clock and clock.expired():
                return None
            lots, worth, items = choose(form, buyer, asked, left, form.demands[buyer])
            utility = items @ (worth - asked[lots]) if items.sum() == form.demands[buyer] else -np.inf
            if plan := shop.plan:
                row = slice(plan.starts[buyer], plan.starts[buyer + 1])
                own, wanted = plan.lots[row], plan.items[row]
                worth = form.worth(np.full(len(own), buyer), own)
                loss = max(utility, 0) - wanted @ (worth - asked[own])
                in_stock = (left[own] >= wanted * form.sizes[buyer]).all()
                if in_stock and loss <= 1e-9 * (wanted @ worth + items @ asked[lots]):
                    lots, items, utility = own, wanted, 0.0
            if utility >= 0 and len(lots):
                copies = items * form.sizes[buyer]
                left[lots] -= copies
                sold[lots] += copies
                served[buyer] += 1
                revenues[run] += copies @ prices[lots]
    return revenues, sold, served
