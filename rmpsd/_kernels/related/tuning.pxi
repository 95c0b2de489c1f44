# The tuning constants of the related kernels. They trade time against memory or against other time, and no
# proof depends on them. Those of the Python side, and the leeways for rounding, are in _base/tuning.py.

# The sorted market
cdef enum:
    # A cell of a row that is written out costs about a sixteenth of a segment of a row that is not.
    COPIES_PER_RUN = 16
    FEW_ITEMS = 256  # a row this short is quickest written out, whatever the ties
    FIRST_PADDING = 32  # a band of rows reads this far past the last item: RMPSD_BAND in rows.h
    # Fewer items than this are added up one by one: a difference of suffix sums could lose their digits.
    FEW_TO_ADD = 64
    SAMPLED_BUYERS = 64  # one in so many is read to guess how many can win

# The knapsack
cdef enum:
    MOST_BITS = 1 << 25  # with four bytes for each total, about 130 MB
    FEW_BITS = 1 << 12  # a bitset this short is filled at once
    SEARCHED_BATCHES = 32  # all subsets of so many are searched, in half a millisecond
    GROUP_BATCHES = 26  # more are searched in groups of so many
    AIM_STEPS = 4096  # what the other groups leave the last is rounded to one part in so many
    RETRIES = 4  # of a total that the search does not find again

# The prefix table
cdef enum:
    VECTOR_CELLS = 8  # a shorter row does not repay the call of the vector loop
    GRACE = 400000000  # cells allowed after a stop to trace the best outcome: a few tenths of a second
    SMALL_TABLE = 1024  # cells; filling this many is quicker than pruning them
    CLASS_WORK = 32  # what a class costs beside its cells
    FREE_WORK = 1 << 21  # a few milliseconds: a table that takes less gives nothing away to the gap
    BAND_WIDTH = 96  # narrower rows gain nothing from going in bands
    LEVEL_CLASSES = 128  # so many are passed at once within a run, which leaves room for checkpoints
    CELLS_PER_COMPLETED_CLASS = 128  # keeps the cost of completions to a few percent
    MOST_CHECKPOINTS = 256
    CHECKPOINT_BYTES = 1 << 22  # beside four rows' worth
    FEW_CLASSES = 32  # up to here the whole table costs less than charging its valleys
    FIRST_SCALE = 5  # over fewer than 2**5 items, random qualities may barely fall
    # Later valleys are charged up to the shift at which the last rise still fits, but at least up to one part
    # in so many of the items, at the price of not charging the last valleys.
    SHIFT_SHARE = 16
    STAGES = 1024  # of the coarse table, which with its buckets takes 4 MB
    BUCKETS = 512
    COARSE_WORK = 1 << 21  # about what it costs, in cells: it is filled if `STAGES` rows would cost more
    GROWTH = 8  # a row widens by an eighth at a time
    TABLE_CELLS = 32768  # a table of this size stays in the cache
    TABLE_BYTES = 1 << 23  # of segments; halving does not shrink their work, so more are kept
    NARROWING_CELLS = 1 << 18  # beyond this, `narrow` keeps only every so many rows
    ROW_WORK = 8  # what it costs to start a row, in cells

# The exact search
cdef enum:
    NODE_WORK = 64  # what a node costs at least, in cells
    SPLITS_BETWEEN_TRIES = 8  # looking between two paths costs as much as a few nodes
    MOST_FORMS = 12  # seldom do more than four bind at once
    FEW_SHIFTS = 32  # trying this many is quicker than ruling some out
    HEAP_BYTES = 1 << 27  # past this, a long search stops growing
    MOST_COLUMNS = 32  # paths for one node; more rarely lower its bound
    MOST_PIVOTS = 200  # Bland's rule cannot cycle in exact arithmetic, but may with rounding
    NARROWED_CELLS = 1024  # a smaller table is not worth narrowing
    BISECTIONS = 24  # they close all but 1e-7 of the difference between two paths
    SETTLED = 10  # a node is split once more columns could close no more than one part in so many of its gap

# The search under reserves
cdef enum:
    MOST_DECIMALS = 4  # of qualities whose totals are known to come in steps
    MOST_SEGMENTS = 1 << 22  # in all rows of a node under reserves: 100 MB
    ROW_SEGMENTS = 96  # a longer row is coarsened
    MOST_ROUNDS = 64  # of column generation at one node under reserves
    ROUNDINGS = 3  # of one mixture
    PRICES_TRIED = 16  # candidates for a split on a price
    NEAR_RATE = 20  # rates within one part in so many of what a price lacks count as one, as with cents
    # What a flaw of a mixture adds to the bound is guessed at one part in so many of:
    PRICE_DISCOUNT = 10  # the revenue of the items that miss their reserves
    OPEN_DISCOUNT = 50  # the same where undecided classes hold them, which takes several splits to mend
    MIXING_DISCOUNT = 100  # the weighted distance of the columns from the constraints
    MEAN_DISCOUNT = 10  # what they gain over their mean path, while a node spans roots,
    WIDE_GAIN = 300  # unless that is over one part in so many of the bound
    REPEAT_DISCOUNT = 4  # and any guess is divided by this for each split in a row that it has led to

# The annealing under reserves
cdef enum:
    FIRST_POLLS = 8  # of the watch before the first run: most searches have ended by then
    SEARCH_PER_ANNEALING = 8  # the search keeps this many times the work of the runs
    PAUSE_GROWTH = 4  # a pause lasts at least one part in so many of the time before it, so runs get longer
    MOVES_PER_GRADE = 30  # a shorter run cannot settle
    GRADE_WORK = 8  # what pricing a grade costs, in cells
    HEAT_SHARE = 32  # the first temperature is one part in so many of the node's gap
    COOLING = 1000  # over a run it falls by this factor,
    FIRST_PENALTY = 2  # and a missed reserve comes to cost that much more than this multiple of the deficit
    SIZE_OCTAVES = 10  # a move that takes a part of what it could halves that up to so many times

# Whole calls
cdef enum:
    # A batch leaves a market past either limit to be solved under a clock of its own.
    BATCH_SIZE = 100000
    BATCH_WORK = 1 << 25
    TWO_CORES = 100000  # from this many on each side, a thread repays its start
    REUSED_SIZE = 10000  # buyers and items; about a megabyte
