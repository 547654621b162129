"""On trees laid out as the kernel documents them."""

import math

import pytest

from diamond_sim.tools.host.resources import core_count
from diamond_sim.workloads import cgroups
from diamond_sim.workloads.memory import available_bytes

MB = 10**6


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def lay_out(own, mounts, files):
        lines = [
            f"30 25 0:26 {root} {tmp_path}/{folder} rw,nosuid shared:9 - {kind} cgroup {options}"
            for root, folder, kind, options in mounts
        ]
        for name, text in (files | {"cgroup": own, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    return lay_out


def test_v2_under_slurm_has_its_limits_on_the_job_and_not_on_the_task(machine):
    files = {
        "v2/slurm/memory.max": 900 * MB,
        "v2/slurm/memory.current": 400 * MB,
        "v2/slurm/cpu.max": "800000 100000",
        "v2/slurm/job/memory.max": 100 * MB,
        "v2/slurm/job/memory.current": 90 * MB,
        "v2/slurm/job/memory.stat": f"anon {40 * MB}\nactive_file {20 * MB}\ninactive_file {30 * MB}",
        "v2/slurm/job/cpu.max": "25000 50000",
        "v2/slurm/job/task/memory.max": "max",
        "v2/slurm/job/task/cpu.max": "max 100000",
        "v2/slurm/other_job/memory.max": 1,
    }
    machine("0::/slurm/job/task", [("/", "v2", "cgroup2", "rw")], files)
    assert (available_bytes(), cgroups.cpu_quota(), core_count()) == (60 * MB, 0.5, 1)


def test_v1_has_a_tree_for_each_controller(machine):
    files = {
        "m m/memory.limit_in_bytes": 9223372036854771712,
        "m m/job/memory.limit_in_bytes": 100 * MB,
        "m m/job/memory.usage_in_bytes": 50 * MB,
        "m m/job/memory.stat": f"inactive_file {MB}\ntotal_inactive_file {10 * MB}",
        "c/user/cpu.cfs_quota_us": 150_000,
        "c/user/cpu.cfs_period_us": 100_000,
        "c/user/job/cpu.cfs_quota_us": -1,
        "c/user/job/cpu.cfs_period_us": 100_000,
    }
    mounts = [("/", r"m\040m", "cgroup", "rw,memory"), ("/", "c", "cgroup", "rw,cpu,cpuacct")]
    machine("5:memory:/job/step\n4:cpuset:/x\n3:cpu,cpuacct:/user/job\n0::/", mounts, files)
    assert (available_bytes(), cgroups.cpu_quota()) == (60 * MB, 1.5)


def test_a_container_mounts_its_own_group_as_the_top(machine):
    mounts = [("/docker/abc", "m", "cgroup", "rw,memory"), ("/docker/other", "o", "cgroup", "rw,memory")]
    files = {"m/memory.limit_in_bytes": 100 * MB, "o/memory.limit_in_bytes": 1}
    machine("5:memory:/docker/abc", mounts, files)
    assert cgroups.memory_room(own_bytes=30 * MB) == 70 * MB


def test_a_system_without_cgroups_has_no_limit(machine):
    assert cgroups.memory_room(0) == cgroups.cpu_quota() == math.inf
