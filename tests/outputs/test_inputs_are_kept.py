"""No command and no function replaces a file that the study read."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, ROOT, run, write
from layer_helpers import save, zipped

import urpm

PLACES = pd.DataFrame({"id": ["a", "b"], "weight": [3, 1], "lon": [8.0, 8.01], "lat": [47.0, 47.0]})
POINTS = ["POINT (8 47)", "POINT (8.01 47)"]
DAYS = "when,id,weight\n2026-01-01,a,1\n2026-01-01,b,2\n2026-01-02,a,5\n2026-01-02,b,1\n"
STREET = (
    '<osm version="0.6"><node id="1" lon="8" lat="47"/><node id="2" lon="8.01" lat="47"/>'
    '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>'
)
SPECS = {
    "tables": """
vertices: {file: data/book.xlsx}
sites: {file: "data/sites*.csv"}
distances: {file: data/pairs.csv.gz}
current: {file: data/today.zip}
history: {weights: {file: data/days.csv}}
""",
    "layers": """
vertices: {file: data/homes.gpkg}
sites: {file: data/plots.shp}
current: {file: data/today.geojson}
edges: {file: data/town.osm}
""",
    "others": """
vertices: {file: data/homes.parquet}
sites: {file: data/named_like_a_report.html}
distances: {file: data/reply.json}
current: {file: data/named_like_an_artifact.npz}
""",
}


def write_tables(data):
    PLACES.to_excel(data / "book.xlsx", index=False)
    write(data, "id\na\n", "sites1.csv")
    write(data, "id\nb\n", "sites2.csv")
    write(data, gzip.compress(b"from,to,length\na,a,0\na,b,1\nb,a,1\nb,b,0\n"), "pairs.csv.gz")
    zipped(data / "today.zip", {"today.csv": "id\nb\n"})
    write(data, DAYS, "days.csv")


def write_layers(data):
    save(data / "homes.gpkg", POINTS, kind="Point")
    save(data / "plots.shp", POINTS, kind="Point")
    save(data / "today.geojson", POINTS[:1], kind="Point")
    write(data, STREET, "town.osm")


def write_others(data):
    (data / "homes.parquet").mkdir()
    PLACES[:1].to_parquet(data / "homes.parquet" / "part-0.parquet", index=False)
    PLACES[1:].to_parquet(data / "homes.parquet" / "part-1.parquet", index=False)
    PLACES[["id", "lon", "lat"]].to_csv(data / "named_like_a_report.html", index=False)
    write(data, json.dumps({"code": "Ok", "durations": [[0, 60], [60, 0]]}), "reply.json")
    write(data, "id\nb\n", "named_like_an_artifact.npz")


def make_study(folder, kind):
    """Write the spec `SPECS[kind]` and its data files, and return the spec's path."""
    (folder / "data").mkdir(parents=True)
    {"tables": write_tables, "layers": write_layers, "others": write_others}[kind](folder / "data")
    return write(folder, "p: 1" + SPECS[kind])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def command_writer(*words):
    """Return a writer that runs a command with the target as its last word."""

    def write_to(target):
        ended = run(*words, target)
        if ended.exit_code:
            assert ended.exit_code == 2
            raise urpm.InputError(ended.stderr)

    return write_to


def every_writer(spec, stored):
    """Return every way to write a file, each with an extension that it takes."""
    result = urpm.solve(spec)
    sweep = urpm.sweep(spec, [1, 2])
    ideal = urpm.ideal(spec)
    urpm.save(result, stored)
    writers = [(".npz", command_writer(name, spec, "-o")) for name in ("solve", "ideal", "cdf")]
    writers += [
        (".html", command_writer("solve", spec, "--report")),
        (".npz", command_writer("sweep", spec, "-p", "1,2", "-o")),
        (".html", command_writer("sweep", spec, "-p", "1,2", "--report")),
        (".svg", command_writer("sweep", spec, "-p", "1,2", "--plot")),
        (".npz", command_writer("rank", stored, stored, "-o")),
        (".html", command_writer("rank", stored, stored, "--report")),
        (".svg", command_writer("plot", stored, "-o")),
        (".html", command_writer("report", stored, "-o")),
        (".npz", lambda target: urpm.save(result, target)),
        (".npz", lambda target: urpm.save(sweep, target)),
        (".npz", lambda target: urpm.save(ideal, target)),
        (".npz", lambda target: urpm.save(result.cdfs, target)),
        (".npz", lambda target: urpm.save(urpm.read(stored), target)),
        (".svg", lambda target: urpm.plot(result, target, kind="journeys")),
        (".html", lambda target: urpm.report(result, target)),
    ]
    for extension in (".csv", ".xlsx", ".geojson", ".gpkg"):
        writers.append((extension, command_writer("export", stored, "-o")))
        writers.append((extension, lambda target: urpm.export(result, target)))
    return writers


@pytest.mark.slow
@pytest.mark.parametrize("kind", SPECS)
def test_no_writer_replaces_any_input_by_its_path_or_through_a_link(tmp_path, kind):
    """Aim every writer at every input: directly, by a link to it, and by a link to its folder."""
    spec = make_study(tmp_path / "study", kind)
    before = contents(spec.parent)
    folder_link = tmp_path / "elsewhere"
    folder_link.symlink_to(spec.parent)
    for extension, write_to in every_writer(spec, tmp_path / "result.npz"):
        for path in before:
            link = tmp_path / f"link{extension}"
            link.symlink_to(path)
            with pytest.raises(urpm.InputError, match="also an input"):
                write_to(link)
            link.unlink()
            for target in (path, folder_link / path.relative_to(spec.parent)):
                with pytest.raises(
                    urpm.InputError, match=r"an input|extension|not a urpm artifact"
                ):
                    write_to(target)
    for path in before:
        link = tmp_path / "link.yaml"
        link.symlink_to(path)
        assert run("init", link, "--force", "--from", *before).exit_code == 2
        manifest = tmp_path / "checkpoint.json"
        manifest.symlink_to(path)
        assert "also an input" in run("solve", spec, "--checkpoint", tmp_path).stderr
        link.unlink()
        manifest.unlink()
    assert contents(spec.parent) == before


@pytest.mark.slow
def test_every_writer_replaces_its_earlier_output_beside_the_inputs(tmp_path):
    spec = make_study(tmp_path, "layers")
    for extension, write_to in every_writer(spec, tmp_path / "result.npz"):
        target = write(tmp_path / "data", "earlier", f"plan{extension}")
        write_to(target)
        assert target.read_bytes() != b"earlier"


class TestAStoredResult:
    """A result that is read from a file still protects the inputs of its study."""

    @pytest.fixture
    def study(self, tmp_path):
        spec = make_study(tmp_path / "study", "tables")
        urpm.save(urpm.solve(spec), spec.with_name("result.npz"))
        return spec.parent

    def test_knows_its_inputs_after_they_were_moved_and_edited(self, study, tmp_path):
        stored = (study / "result.npz").rename(tmp_path / "result.npz")
        days = write(study.rename(tmp_path / "moved") / "data", DAYS + "\n", "days.csv")
        assert "also an input" in run("export", stored, "-o", days).stderr

    def test_knows_its_inputs_without_the_spec(self, study):
        (study / "net.yaml").unlink()
        refused = run("export", study / "result.npz", "-o", study / "data" / "book.xlsx")
        assert "also an input" in refused.stderr

    def test_knows_an_edited_input_of_a_renamed_spec(self, study):
        (study / "net.yaml").rename(study / "second.yaml")
        days = write(study / "data", DAYS + "\n", "days.csv")
        assert "also an input" in run("export", study / "result.npz", "-o", days).stderr

    def test_may_replace_an_export_that_is_only_named_like_an_input(self, study, tmp_path):
        (tmp_path / "data").mkdir()
        write(tmp_path, PAPER.read_text())  # another study, whose spec has the same name
        for _ in range(2):
            ended = run("export", study / "result.npz", "-o", tmp_path / "data" / "days.csv")
            assert ended.exit_code == 0

    def test_holds_no_folder_that_was_not_typed(self, study, monkeypatch):
        monkeypatch.chdir(study)
        run("solve", "net.yaml", "-o", "result.npz")
        with np.load("result.npz") as entries:
            assert study.name + "/" not in str(entries["settings"])

    def test_is_an_input_itself_but_may_be_saved_back(self, study):
        stored = study / "result.npz"
        (study / "link.csv").symlink_to(stored)
        assert "also an input" in run("export", stored, "-o", study / "link.csv").stderr
        urpm.save(urpm.read(stored), stored)
        assert urpm.read(stored).plans[0].sites == ("a",)


def test_ranking_keeps_the_stages_that_it_read(tmp_path):
    ideal, cdfs, ranked = (tmp_path / f"{name}.npz" for name in ("ideal", "cdfs", "ranked"))
    urpm.save(urpm.ideal(PAPER, samples=8), ideal)
    urpm.save(urpm.cdf(PAPER, samples=8), cdfs)
    for stage in (ideal, cdfs):
        with pytest.raises(urpm.InputError, match="also an input"):
            urpm.save(urpm.rank(ideal, cdfs), stage)
    urpm.save(urpm.rank(ideal, cdfs), ranked)
    assert run("rank", ideal, ranked, "-o", cdfs).exit_code == 0


def test_an_artifact_of_an_older_format_keeps_the_files_that_its_spec_names(tmp_path):
    study = Path(shutil.copytree(ROOT / "tests" / "fixtures" / "v1", tmp_path / "v1"))
    stored = (study / "result.npz").rename(tmp_path / "result.npz")
    before = contents(study)
    assert run("export", stored, "-o", study / "towns.csv").exit_code == 2
    with pytest.raises(urpm.InputError, match="also an input"):
        urpm.save(urpm.read(study / "ideal.npz"), study / "net.yaml")
    assert contents(study) == before


def test_two_outputs_cannot_share_a_file(tmp_path):
    picture = tmp_path / "sweep.svg"
    refused = run("sweep", PAPER, "-p", "1,2", "-o", picture, "--plot", picture)
    assert (refused.exit_code, "another use" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    "content", ['{"epoch": 3}', '{"format_version": 1}', "{}", "[1, 2]", "step = 3", '{"step": ']
)
def test_a_checkpoint_keeps_the_manifest_of_another_program(tmp_path, content):
    manifest = write(tmp_path, content, "checkpoint.json")
    refused = run("solve", PAPER, "--checkpoint", tmp_path)
    assert (refused.exit_code, "a folder of its own" in refused.stderr) == (2, True)
    assert manifest.read_text() == content


def test_a_checkpoint_keeps_the_arrays_and_the_lock_of_another_program(tmp_path):
    np.savez(tmp_path / "average.npz", rainfall=[1, 2])
    write(tmp_path, "held by 4711", "lock")
    before = contents(tmp_path)
    assert "a folder of its own" in run("solve", PAPER, "--checkpoint", tmp_path).stderr
    assert before.items() <= contents(tmp_path).items()
