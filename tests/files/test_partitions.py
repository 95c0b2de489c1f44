"""A table that is read in many tasks gives what it gives in one, however it is cut."""

import pyarrow.parquet as pq
from hypothesis import example, given, settings
from hypothesis import strategies as st
from tables import as_arrow

from rmpsd import InputError, files
from rmpsd.files._markets.partitions import PartitionedBatch


class AtOnce:
    def plan(self, work, *inputs, outputs=None):
        return work(*inputs)

    def start(self, planned):
        return planned

    def result(self, started):
        return started


def contents(batch):
    starts = batch.markets.buyer_offsets
    names = batch.markets.names
    return {
        name: (batch.markets[at], batch.buyers[starts[at] : starts[at + 1]]) for at, name in enumerate(names)
    }


def here(paths, on_error, options):
    batch = files.read_batch(*paths, on_error=on_error, **options)
    return contents(batch), list(batch.errors.items()), files.account_of(batch)


def in_tasks(paths, on_error, options, rows_per_task):
    tables = PartitionedBatch(*paths, files.ReadOptions(**options), on_error, rows_per_task)
    buckets, errors, account = tables.read(AtOnce())
    markets = {name: held for batch, *_ in buckets for name, held in contents(batch).items()}
    return markets, list(errors.items()), account


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except InputError as error:
        return str(error)


ROWS = st.tuples(
    st.sampled_from(["N"] * 6 + ["S"] * 4 + ["n", "W", "N total", ""]),
    st.sampled_from([*"ABCDEFG", "Total Fitness", "Total Wine", "Total", "North Total", ""]),
    st.sampled_from(["1"] * 6 + ["2"] * 4 + ["3", "1,000", "1.000", "2,5", "2.5", "$1", "€1", "NA", "x"]),
    st.sampled_from([1, 1, 1, 2, 3]),
    st.sampled_from(["", "", "", "Total", "40.5", "1.5"]),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={"totals": st.just("skip"), "empty": st.just("skip"), "repeats": st.just("number")}
    | {"where": st.sampled_from(["note=", "demand!=2"]), "per": st.just(10)},
)
GYMS = [
    (f"m{at}", name, value, 1, "") for at in range(7) for name, value in (("A", "20"), ("Total Fitness", "9"))
]
SETTLED_LATE = [("N", "A", "1,000", 1, ""), ("S", "A", "2,5", 1, ""), ("S", "B", "2.5", 1, "")]
SUMMED = [
    ("S", "A", "1", 1, ""),
    ("N", "A", "1", 1, ""),
    ("N", "B", "1", 1, ""),
    ("N", "Total N", "2", 2, ""),
]
RUN = [
    ("N", "E", "1", 1, ""),
    ("N", "F", "1", 1, ""),
    ("N", "G", "2", 2, "Total"),
    ("N", "H", "5", 1, "Total"),
]
RUN += [("N", "I", "7", 1, "Total")]


@settings(max_examples=25)
@given(st.lists(ROWS, min_size=1, max_size=9), OPTIONS, st.integers(1, 4), st.booleans(), st.booleans())
@example(GYMS, {"totals": "skip"}, 1, True, True)
@example(SETTLED_LATE, {}, 1, True, False)
@example(
    [*RUN[:2], RUN[3], RUN[4], RUN[2], *RUN[:2]], {"totals": "skip", "repeats": "number"}, 4, True, False
)
@example(SUMMED, {"totals": "skip"}, 2, True, False)
def test_the_markets_errors_and_account_do_not_depend_on_the_cuts(
    tmp_path, rows, options, size, shared, stop
):
    paths, on_error = (tmp_path / "b.parquet", tmp_path / "i.parquet"), "stop" if stop else "skip"
    items = [["market", "quality", "count"], ["S", 1, 2], ["N", 2, 1], ["E", 1, 1], ["N", 3, 1]]
    pq.write_table(as_arrow([["market", "buyer", "value", "demand", "note"], *rows]), paths[0], size)
    pq.write_table(as_arrow([row[shared:] for row in items]), paths[1], size)
    assert outcome(in_tasks, paths, on_error, options, size) == outcome(here, paths, on_error, options)
