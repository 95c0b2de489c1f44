"""The limits of a container, on a mock of the files in which Linux states them."""

import math

import pytest

import rmpsd
from rmpsd._base import container, threads

V1 = "5:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n2:cpuset:/\n0::/\n"


@pytest.fixture
def contain(tmp_path, monkeypatch):
    def forget():
        container.processor_limit.cache_clear()
        container.memory_limit.cache_clear()

    def mock(membership, files):
        for name, text in ({"cgroup": membership} if membership else {}).items() | files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        forget()

    monkeypatch.setattr(container, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(container, "_MOUNT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    yield mock
    forget()


@pytest.mark.parametrize(
    ("membership", "files", "processors"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pod/a", {"pod/cpu.max": "100000 50000", "pod/a/cpu.max": "max 100000"}, 2),
        ("0::/pod/a", {"pod/cpu.max": "800000 100000", "pod/a/cpu.max": "400000 100000"}, 4),
        ("0::/pod/a", {"pod/b/cpu.max": "100000 100000"}, 64),
        (V1, {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        (V1, {"cpu/docker/a/cpu.cfs_quota_us": -1, "cpu/docker/a/cpu.cfs_period_us": 100000}, 64),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_the_default_workers_follow_the_quota(contain, membership, files, processors):
    contain(membership, files)
    assert threads.processors() == processors


@pytest.mark.parametrize(
    ("membership", "name"), [("0::/pod/a", "pod/memory.max"), (V1, "memory/docker/a/memory.limit_in_bytes")]
)
def test_what_would_pass_the_memory_of_a_container_is_refused(contain, membership, name):
    market = rmpsd.Market([1], [1], [1], counts=[5_000_000])
    contain(membership, {name: 64 << 20})
    with pytest.raises(rmpsd.InputError, match="too many to hold in memory"):
        _ = market.qualities
    contain(membership, {name: "max"})
    assert (container.memory_limit(), len(market.qualities)) == (math.inf, 5_000_000)
