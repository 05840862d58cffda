import math
import os

import pytest

import dpframe
from dpframe.runtime import machine
from dpframe.search.settings import Settings
from dpframe_tsp import Tsp
from oracles import generated

MB = 10**6


@pytest.fixture
def container(tmp_path, monkeypatch):
    """A machine of 16 cores with control groups of the test's own making."""
    monkeypatch.setattr(machine, "MOUNT", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def write(membership, files):
        machine.MEMBERSHIP.write_text(membership)
        for name, content in files.items():
            (machine.MOUNT / name).parent.mkdir(parents=True, exist_ok=True)
            (machine.MOUNT / name).write_text(f"{content}\n")

    return write


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("", {}, 16),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/jobs/7", {"jobs/cpu.max": "400000 100000", "jobs/7/cpu.max": "max 100000"}, 4),
        ("0::/jobs/7", {"jobs/8/cpu.max": "100000 100000"}, 16),
        ("3:cpu,cpuacct:/docker/1f", {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": 50000, "cpu/a/cpu.cfs_period_us": 10000}, 5),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 16),
        ("nonsense", {"cpu.max": "1 0"}, 16),
    ],
)
def test_a_quota_limits_the_threads(container, membership, files, threads):
    container(membership, files)
    assert Settings().thread_count == Settings(threads=99).thread_count == threads


@pytest.mark.parametrize(("value", "threads"), [("3", 3), (" 4,2", 4), ("99", 16), ("0", 16), ("", 16), ("many", 16)])
def test_omp_num_threads_sets_the_default_and_no_more(container, monkeypatch, value, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert (Settings().thread_count, Settings(threads=8).thread_count) == (threads, 8)


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/", {"memory.max": "max", "memory.current": 5}, math.inf),
        ("0::/", {"memory.max": 900, "memory.current": 800, "memory.stat": "anon 500\ninactive_file 300"}, 400),
        ("0::/a/b", {"a/memory.max": 900, "a/memory.current": 700, "a/b/memory.max": 800}, 200),
        ("4:memory:/docker/1f", {"memory/memory.limit_in_bytes": 900, "memory/memory.usage_in_bytes": 100}, 800),
        (
            "4:memory:/job\n0::/",
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/job/memory.limit_in_bytes": 900,
                "memory/job/memory.usage_in_bytes": 600,
                "memory/job/memory.stat": "total_rss 500\ntotal_active_file 100",
            },
            400,
        ),
    ],
)
def test_the_tightest_group_decides_the_free_memory(container, membership, files, free):
    container(membership, files)
    assert machine.free_in_groups() == free
    assert 0 < machine.free_memory(math.inf) <= free


@pytest.mark.parametrize("engine", ["compiled", "tensor"])
def test_a_beam_that_the_container_cannot_hold_is_refused_where_an_instance_would_fill_it(container, engine):
    container("4:memory:/", {"memory/memory.limit_in_bytes": 501 * MB, "memory/memory.usage_in_bytes": 500 * MB})
    large, options = generated(Tsp, 30), {"engine": engine, "policy": "cost", "dense": True, "threads": 1}
    with pytest.raises(dpframe.InputError, match="a beam of 100,000 does not fit") as refusal:
        dpframe.solve(large, beam_size=100_000, **options)
    assert dpframe.solve(large, beam_size=int(str(refusal.value).split()[-2]), **options).routes
    small = dpframe.solve(generated(Tsp, 8), beam_size=100_000, **options)
    assert (small.status, small.beam_size) == ("optimal", 100_000)
