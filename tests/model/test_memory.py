"""Tests of the memory limit, on mock-ups of /proc and /sys as different machines lay them out."""

import psutil
import pytest
from helpers import PAPER, run

from urpm.model import memory

UNLIMITED = 9223372036854771712  # how version 1 of cgroups says that there is no limit

# A line of /proc/self/mountinfo for each version of cgroups, with a gap for the mount's root.
V1_MOUNT = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory"
V2_MOUNT = "42 32 0:39 {} /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw,nsdelegate"

# The arguments of `lay_out` for each machine. On every one, the limit that counts is 5000.
MACHINES = {
    "a SLURM job, version 2": (
        "0::/slurm/job_7/step_0",
        V2_MOUNT.format("/"),
        {
            "slurm/memory.max": 9000,
            "slurm/job_7/memory.max": 5000,
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_8/memory.max": 1000,
        },
    ),
    "a SLURM job, version 1 beside an empty version 2": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/",
        V1_MOUNT.format("/")
        + "\n"
        + V2_MOUNT.format("/").replace("fs/cgroup", "fs/cgroup/unified"),
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            "memory/other/memory.limit_in_bytes": 1000,
            "memory/slurm/job_7/memory.limit_in_bytes": 5000,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": UNLIMITED,
        },
    ),
    "a container with a namespace": ("0::/", V2_MOUNT.format("/"), {"memory.max": 5000}),
    "a container without one": (
        "4:memory:/docker/c1/inner",
        V1_MOUNT.format("/docker/c1"),
        {"memory/memory.limit_in_bytes": 9000, "memory/inner/memory.limit_in_bytes": 5000},
    ),
    "a container whose parent has the limit": (
        "4:memory:/pod/c1",
        V1_MOUNT.format("/pod/c1"),
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            "memory/memory.stat": "cache 10\nhierarchical_memory_limit 5000\ntotal_rss 20",
        },
    ),
    "a container without /proc": (None, None, {"memory/memory.limit_in_bytes": 5000}),
    "odd names in an odd place": (
        "0::/a b/c:d",
        V2_MOUNT.format(r"/a\040b").replace("fs/cgroup", r"fs/cgroup/e\040f"),
        {"e f/c:d/memory.max": 5000},
    ),
    "a mount of another branch": (
        "0::/ours",
        V2_MOUNT.format("/")
        + "\n"
        + V2_MOUNT.format("/theirs").replace("fs/cgroup", "fs/cgroup/theirs"),
        {"ours/memory.max": 5000, "theirs/memory.max": 1000},
    ),
}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """Yield a function that writes a mock machine's files, where urpm will look for the real ones.

    It takes the text of /proc/self/cgroup, that of /proc/self/mountinfo, and the contents of the
    files under /sys/fs/cgroup by name. None leaves a file out.
    """

    def lay_out(cgroups, mounts, limits):
        files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
        files |= {"proc/self/cgroup": cgroups, "proc/self/mountinfo": mounts}
        for name, text in files.items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    memory.memory_limit.cache_clear()
    yield lay_out
    memory.memory_limit.cache_clear()


@pytest.mark.parametrize("machine", MACHINES)
def test_the_least_limit_above_the_process_counts(lay_out, machine):
    lay_out(*MACHINES[machine])
    assert memory.memory_limit() == 5000


@pytest.mark.parametrize("cgroups", [None, "", "nonsense", "0::/gone", "0::/../outside"])
def test_without_a_limit_the_machine_counts(lay_out, cgroups):
    lay_out(cgroups, V2_MOUNT.format("/"), {"memory.max": "max", "../outside/memory.max": 1000})
    assert memory.memory_limit() == psutil.virtual_memory().total


def test_a_job_is_refused_what_the_machine_could_hold(lay_out):
    lay_out("0::/job", V2_MOUNT.format("/"), {"job/memory.max": 10**5})
    refused = run("solve", PAPER)
    assert refused.exit_code == 2
    assert "GB of memory" in refused.stderr
