"""Printing, reports and pictures work for any kind of answer that has a view, and for no other."""

import json
from dataclasses import dataclass

import click
import pytest
from click.testing import CliRunner
from helpers import PAPER, run

import urpm
from urpm.cli import options
from urpm.cli.running import compute_and_print
from urpm.outputs.answers.view import AnswerView, register_view, view_of
from urpm.outputs.pictures.figure import Panel
from urpm.outputs.sections import ChartRow, Paragraph, ReportPage, TextTable
from urpm.outputs.text.summary import Summary


@dataclass(frozen=True)
class Census:
    """A kind of answer that the package has never heard of."""

    network: urpm.Network


@register_view
class CensusView(AnswerView):
    """The least that a view must define for its answer to be printed, plotted and reported."""

    kind = "census"

    @staticmethod
    def accepts(answer):
        return isinstance(answer, Census)

    def terminal_sections(self):
        return [Paragraph("A census"), self._table()]

    def json_content(self):
        return {"clients": len(self.answer.network.clients)}

    def csv_rows(self):
        return [self.json_content()]

    def warnings(self):
        return ["Nobody was at home."]

    def input_files(self):
        return list(self.answer.network.inputs)

    def picture_panels(self, picture_kind, chart_size):
        return [Panel(*chart_size, lambda axes: axes.set_title("Heads"))]

    def report_page(self):
        summary = Summary(None, "Count <everyone>", [], [], [])
        sections = [ChartRow(["heads"]), self._table()]
        return ReportPage(self.answer.network.name, summary, [], sections, [], "urpm census", "")

    def _table(self):
        return TextTable("Counts", ["Clients"], [[str(len(self.answer.network.clients))]], [])


@click.command()
@options.network
@options.report
@options.printing
def census(**arguments):
    compute_and_print(lambda network, _progress: Census(network), **arguments)


def run_census(*arguments):
    return CliRunner().invoke(census, [str(PAPER), *map(str, arguments)], catch_exceptions=False)


def test_a_new_kind_is_printed_in_every_format():
    assert run_census().stdout.split()[:4] == ["A", "census", "Counts", "Clients"]
    assert run_census("--format", "csv").stdout == "clients\n6\n"
    printed = run_census("--format", "json")
    assert json.loads(printed.stdout) == {"clients": 6}
    assert printed.stderr == "Note: Nobody was at home.\n"


def test_a_new_kind_has_its_report_and_its_picture(tmp_path):
    run_census("--report", tmp_path / "census.html")
    page = (tmp_path / "census.html").read_text("utf-8")
    for part in ("<h1>Count &lt;everyone&gt;</h1>", "<h2>Counts</h2>", ">Heads</text>"):
        assert part in page
    urpm.plot(Census(urpm.load(PAPER)), tmp_path / "census.svg")
    assert ">Heads</text>" in (tmp_path / "census.svg").read_text("utf-8")


@pytest.mark.parametrize(("write", "name"), [(urpm.export, "a.csv"), (urpm.save, "a.npz")])
def test_an_output_that_a_kind_lacks_is_refused(tmp_path, write, name):
    with pytest.raises(urpm.InputError, match="its kind is census, where result is needed"):
        write(Census(urpm.load(PAPER)), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("unknown", [[], [1, 2], (), {"plans": []}, None])
def test_an_unknown_kind_is_not_taken_for_a_sweep(tmp_path, unknown):
    for write, name in ((urpm.report, "a.html"), (urpm.plot, "a.svg"), (urpm.save, "a.npz")):
        with pytest.raises(urpm.InputError, match="is not a result"):
            write(unknown, tmp_path / name)


def test_each_function_gives_its_own_kind_and_a_sweep_is_a_list():
    sweep = urpm.sweep(PAPER, [1, 2], samples=8)
    answers = [sweep, sweep[0], urpm.ideal(PAPER, samples=8), urpm.cdf(PAPER, samples=8)]
    assert isinstance(sweep, list)
    assert [view_of(answer).kind for answer in answers] == ["sweep", "result", "ideal", "cdfs"]


def test_a_stored_answer_of_the_wrong_kind_is_named_by_its_file(tmp_path):
    urpm.save(urpm.ideal(PAPER, samples=8), tmp_path / "ideal.npz")
    refused = run("report", tmp_path / "ideal.npz", "-o", tmp_path / "a.html")
    assert refused.exit_code == 2
    assert "ideal.npz: its kind is ideal, where result is needed" in refused.stderr
