"""urpm as a process among others: streams, limits, terminals and the kernel cache."""

import csv
import json
import os
import pty
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PAPER, ROOT, run, write
from processes import PIPES, environment, finish, start

import urpm
from urpm.cli.commands import urpm as command
from urpm.runs.threads import usable_cores

# Too many pairs to tabulate, and so few plans that only one kernel is needed. The cost is 5.
POINTS = "\n".join(
    [
        "p: 1\nmetric: euclidean",
        f"sites: {list(range(260))}",
        "vertices:\n- {id: far, x: 3, y: 4}",
        *(f"- {{id: {number}, x: 0, y: 0}}" for number in range(2000)),
    ]
)


def test_version_and_examples():
    assert run("--version").stdout == f"urpm {urpm.__version__}\n"
    for name in command.commands:
        assert f"  urpm {name}" in run(name, "--help").stdout.split("Example")[1]


@pytest.mark.slow
def test_shell_completion():
    words = {"_URPM_COMPLETE": "bash_complete", "COMP_WORDS": "urpm sw", "COMP_CWORD": 1}
    assert finish(env=environment(**words)).stdout == "plain,sweep\n"


@pytest.mark.slow
@pytest.mark.parametrize("no_color", [None, 1])
def test_no_color(no_color):
    reader, terminal = pty.openpty()
    finish("check", PAPER, stdout=terminal, env=environment(NO_COLOR=no_color, TERM="xterm"))
    shown = os.read(reader, 10_000)
    os.close(reader)
    os.close(terminal)
    assert (b"\x1b[" in shown) == (no_color is None)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-16"])
def test_data_is_utf8_whatever_the_stream(tmp_path, encoding):
    spec = write(tmp_path, "p: 1\nvertices: {Łódź: 2, 東京: 1}\nedges: [[Łódź, 東京, 5]]")

    def printed(output_format):
        stream = environment(PYTHONIOENCODING=encoding)
        return finish("solve", spec, "--format", output_format, env=stream, text=False).stdout

    rows = csv.DictReader(printed("csv").decode("utf-8").splitlines())
    assert [row["sites"] for row in rows] == ["Łódź", "東京"]
    assert json.loads(printed("json").decode("utf-8"))["plans"][0]["sites"] == ["Łódź"]
    headline = "Open Łódź".encode(encoding, "replace").decode(encoding)
    assert headline in printed("table").decode(encoding)


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly():
    """Without the ideal, no run is slow enough to have a note."""
    with start("solve", PAPER, "--no-ideal") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and CPU affinity")
class TestOnLinux:
    """Full devices, full disks and restricted cores, which these tests set up in Linux's ways."""

    @pytest.mark.slow
    def test_a_full_standard_output(self):
        with Path("/dev/full").open("w") as full:
            ended = finish("solve", PAPER, "--no-ideal", stdout=full)
        assert ended.returncode == 1
        assert ended.stderr == "Error: the output: No space left on device.\n"

    @pytest.mark.slow
    def test_a_full_disk_leaves_earlier_output_intact(self, tmp_path):
        path = write(tmp_path, "earlier", "result.npz")
        ended = finish(
            "solve",
            PAPER,
            "-o",
            path,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)),
        )
        assert (ended.returncode, "could not be written" in ended.stderr) == (1, True)
        assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])

    def test_jobs_respect_affinity(self):
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, [min(cores)])
        try:
            assert usable_cores() == 1
        finally:
            os.sched_setaffinity(0, cores)


@pytest.mark.slow
def test_many_first_runs_compile_once(tmp_path):
    spec = write(tmp_path, POINTS)
    empty_cache = environment(NUMBA_CACHE_DIR=tmp_path / "cache")
    runs = [start("solve", spec, env=empty_cache) for _ in range(3)]
    outputs = [process.communicate() for process in runs]
    assert all("the cost is 5 (" in printed for printed, _ in outputs)
    assert sum("Compiling" in notes for _, notes in outputs) == 1


@pytest.mark.slow
def test_no_home_to_write_to(tmp_path):
    blocked = write(tmp_path, "a file, so that nothing can be made under it", "blocked") / "home"
    homeless = environment(
        HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=None, TMPDIR=tmp_path
    )
    assert "the cost is 5 (" in finish("solve", write(tmp_path, POINTS), env=homeless).stdout
    assert list(tmp_path.glob("urpm-*/**/*.nbi"))


@pytest.mark.slow
def test_the_sample_script(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = ["sh", ROOT / "samples" / "stages.sh", PAPER, tmp_path, "2"]
    subprocess.run(script, check=True, env=environment(PATH=path), **PIPES)
    assert urpm.read(tmp_path / "result-2.npz").to_dict() == urpm.solve(PAPER).to_dict()
