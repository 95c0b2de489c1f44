"""Where a buyer stands in a competitive equilibrium, once the buyers who bid more have been served."""

OUTBID = 0
"""No item that is worth anything to it is left."""
WINS = 1
"""It fits into what is left, together with all the buyers of its value who do."""
SKIPPED = 2
"""It wants more items than are left."""
CONTENDS = 3
"""It fits, but not together with all the buyers of its value who do."""
