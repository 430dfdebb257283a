"""Tests that threads, kills, signals and damage to a checkpoint never change a run's result."""

import signal
from functools import partial

import pytest
from helpers import PAPER, random_roads, run
from processes import assert_same_arrays, blocks, finish, paused, start

import urpm
from urpm.pipeline.sampling import sample
from urpm.pipeline.stages import ideal_stage


@pytest.mark.slow
def test_two_threads_give_the_arrays_of_one(busy, tmp_path):
    urpm.save(urpm.solve(busy.spec, jobs=2), tmp_path / "result.npz")
    assert_same_arrays(tmp_path / "result.npz", busy.expected)


@pytest.mark.slow
def test_a_run_killed_ten_times_ends_with_the_same_arrays(busy, tmp_path):
    checkpoint = tmp_path / "saved"
    result = tmp_path / "result.npz"
    command = ["solve", busy.spec, "--checkpoint", checkpoint, "--jobs", 1, "-o", result]
    for saves in (0, 1, 1, 2, 2, 3, 1, 2, 1, 3):
        with paused(saves, *command) as process:
            process.kill()
        assert (process.returncode, result.exists()) == (-signal.SIGKILL, False)
    assert "resuming with" in finish(*command).stderr
    assert_same_arrays(result, busy.expected)


@pytest.mark.slow
def test_two_runs_on_one_folder_both_end_well(busy, tmp_path):
    outputs = [tmp_path / "a.npz", tmp_path / "b.npz"]
    runs = [
        start("solve", busy.spec, "--checkpoint", tmp_path / "saved", "-o", path)
        for path in outputs
    ]
    for process, path in zip(runs, outputs, strict=True):
        assert "damaged" not in process.communicate()[1]
        assert_same_arrays(path, busy.expected)


@pytest.mark.usefixtures("compiled")
def test_only_damaged_blocks_are_computed_again(tmp_path, monkeypatch):
    """One block is cut short, one is overwritten by its neighbour, and checkpoint.json is cut."""
    network = random_roads(0, 30)
    options = {"samples": 128, "checkpoint": tmp_path}
    undamaged = urpm.solve(network, 4, **options).to_dict()
    first, second, third, _ = blocks(tmp_path)
    first.write_bytes(first.read_bytes()[:-40])
    second.write_bytes(third.read_bytes())
    (tmp_path / "checkpoint.json").write_text("{")
    calls = []
    real_solve_block = ideal_stage._solve_block

    def recording_solve_block(*arguments):
        calls.append(arguments)
        return real_solve_block(*arguments)

    monkeypatch.setattr(ideal_stage, "_solve_block", recording_solve_block)
    monkeypatch.setattr(sample, "_sum_block", None)
    assert urpm.solve(network, 4, **options).to_dict() == undamaged
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--seed", 1], "seed = 0, not 1"),
        (["-p", 3], "p = 2, not 3"),
        (["--samples", 9], "samples = 4096"),
    ],
)
def test_a_checkpoint_of_other_settings_is_refused(tmp_path, flags, words):
    assert run("solve", PAPER, "--checkpoint", tmp_path).exit_code == 0
    refused = run("solve", PAPER, "--checkpoint", tmp_path, *flags)
    assert refused.exit_code == 2
    assert words in refused.stderr
    with pytest.raises(urpm.InputError, match="another network"):
        urpm.solve(random_roads(0, 6), 2, checkpoint=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_shows_the_best_plan_and_keeps_the_checkpoint(busy, tmp_path, signal_number):
    checkpoint = tmp_path / "saved"
    result = tmp_path / "result.npz"
    command = ["solve", busy.spec, "--checkpoint", checkpoint, "--jobs", 1, "-o", result]
    restore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with paused(1, *command, preexec_fn=restore_ctrl_c) as process:
        process.send_signal(signal_number)
        process.wait()
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert not result.exists()
    assert "Traceback" not in errors
    assert ", ".join(urpm.read(busy.expected).plans[0].sites) in errors
    assert run(*command).exit_code == 0
    assert_same_arrays(result, busy.expected)
