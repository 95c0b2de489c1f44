import json
import os
import signal

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import rmpsd
from rmpsd import distributed, files, samples
from rmpsd._cli import main

COUNT = 400


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as connected:
        yield connected


@pytest.fixture
def killer(client):
    """A progress callback that kills a worker when the first task is done."""
    client.wait_for_workers(2)
    victim = min(client.run(os.getpid).values())

    def kill(done, total):
        if done == 1:
            assert total > 10
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    yield kill
    client.wait_for_workers(2)


@pytest.fixture
def tables(tmp_path):
    """Each market's rows are scattered over five files."""
    random = np.random.default_rng(0)
    buyers = {"value": random.lognormal(size=5 * COUNT), "demand": random.integers(1, 4, 5 * COUNT)}
    for name, columns in ("buyers", buyers), ("items", {"quality": random.lognormal(size=8 * COUNT)}):
        frame = pd.DataFrame(columns)
        frame["market"], frame[name[:-1]] = random.permutation(len(frame)) % COUNT, frame.index
        (tmp_path / name).mkdir()
        for part, rows in enumerate(np.array_split(frame.index, 5)):
            frame.loc[rows].to_parquet(tmp_path / name / f"{part}.parquet", index=False, row_group_size=300)
    return tmp_path / "buyers", tmp_path / "items", tmp_path / "out"


def test_a_batch_survives_a_killed_worker(client, killer):
    batch = rmpsd.MarketBatch.from_markets(samples.related(seed=seed) for seed in range(COUNT))
    found, local = (
        distributed.solve_many(client, batch, rows_per_task=200, progress=killer),
        rmpsd.solve_many(batch),
    )
    for name in "owner", "prices", "revenues", "upper_bounds", "optimal":
        assert np.array_equal(getattr(found, name), getattr(local, name))
    assert found[7].market == batch[7]


def test_parquet_survives_a_killed_worker(client, killer, tables, tmp_path):
    summary = distributed.solve_parquet(client, *tables, rows_per_task=300, progress=killer)
    batch = files.read_batch(*tables[:2])
    local = rmpsd.solve_many(batch.markets)
    assert (summary.solved, summary.revenue) == (COUNT, pytest.approx(local.revenues.sum()))
    for table, key in ("items", "item"), ("buyers", "buyer"), ("markets", "market"):
        files.write_batch(batch, local, tmp_path / "local.parquet", table)
        paths = tables[2] / table, tmp_path / "local.parquet"
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(p).sort_values(key, ignore_index=True) for p in paths)
        )


def test_a_bad_market_on_the_command_line(client, tables, capsys):
    pd.DataFrame({"value": [-1.0], "demand": [1], "market": [7], "buyer": [-1]}).to_parquet(
        tables[0] / "9.parquet"
    )
    command = [
        "solve",
        str(tables[0]),
        str(tables[1]),
        "--scheduler",
        client.scheduler.address,
        "--format",
        "json",
    ]
    assert main([*command, "-o", str(tables[2])]) == 2
    assert "9.parquet, row 1, column 'value'" in capsys.readouterr().err
    assert (tables[2].exists(), tables[2].with_suffix(".partial").exists()) == (False, True)
    assert main([*command, "-o", f"{tables[2]}2", "--on-error", "skip"]) == 3
    summary = json.loads(capsys.readouterr().out)
    assert (summary["solved"], list(summary["errors"])) == (COUNT - 1, ["7"])
    assert main([*command, "-o", f"{tables[2]}2"]) == 2
    assert "exists already" in capsys.readouterr().err


def test_a_cluster_settles_a_table_as_a_whole(client, tmp_path):
    paths = tmp_path / "buyers.parquet", tmp_path / "items.parquet"
    buyers = {"market": [*"aabb"], "buyer": ["A", "Total Fitness"] * 2, "value": ["2,000", "1", "2", "1,5"]}
    pd.DataFrame(buyers | {"demand": 1}).to_parquet(paths[0], row_group_size=1)
    pd.DataFrame({"quality": [2], "count": [10**9], "floor": [1]}).to_parquet(paths[1])
    options = {"totals": "skip", "floor": 1.25}
    with pytest.raises(rmpsd.InputError, match="--ignore floor"):
        distributed.solve_parquet(client, *paths, tmp_path / "out", rows_per_task=1, **options)
    options["ignore"] = "floor"
    summary = distributed.solve_parquet(
        client, *paths, tmp_path / "out", by_lot=True, rows_per_task=1, **options
    )
    batch = files.read_batch(*paths, **options)
    assert (summary.revenue, summary.account) == (4 + 6, files.account_of(batch))
