"""The sentences and figures that the terminal shows of a result and of a sweep."""

import csv
import re

import pytest
from helpers import PAPER, run, write
from study_helpers import valley

import urpm
from urpm.outputs.text.names import describe_change, list_names, mention_changed_sites
from urpm.outputs.text.numbers import NumberFormat, format_estimate
from urpm.outputs.text.sweep_summary import _state_course


def printed_by(*arguments):
    """Run a command, and return what it printed as one line with single spaces."""
    return " ".join(run(*arguments).stdout.split())


def test_a_plan_is_told_against_today_in_the_planners_terms(tmp_path):
    printed = printed_by("solve", valley(tmp_path))
    assert printed.startswith(
        "Clinics in the valley Open Cedar, and close Damson and Elm Keep: Ash "
        "The mean journey rises from 1.40 to 2.50 minutes. "
        "The share of patients within 5 minutes falls from 100% to 90.0%. "
        "Elm is worst off, at 20 minutes; today's worst is 3. "
        "Journeys get longer for 20% of patients, by 11.5 minutes on average, and shorter for 40%, "
        "by 3 minutes on average. In total, the cost rises from 140 to 250 (patients × minutes)."
    )
    assert "Elm Cedar 10 0 20 +20 Damson Cedar 10 0 3 +3 Cedar Cedar 40 3 0 −3" in printed


@pytest.mark.parametrize(
    ("keys", "headline"),
    [
        ("p: 2", "Open Ash, Cedar The"),
        ("p: 2\nexisting: [Elm]", "Open Cedar Keep: Elm The"),
        ("p: 2\ncurrent: [Ash, Cedar]", "Change nothing: keep today's 2 sites Keep: Ash, Cedar"),
        ("p: 2\ncurrent: [Ash, Cedar, Elm]", "Close Elm Keep: Ash, Cedar"),
    ],
)
def test_the_headline_leads_with_what_changes(tmp_path, keys, headline):
    assert printed_by("solve", valley(tmp_path, keys)).startswith(
        f"Clinics in the valley {headline}"
    )


def test_those_who_lose_their_site_lead_the_losers(tmp_path):
    spec = valley(tmp_path, "p: 2\ncurrent: [Ash, Damson, Elm]\nunserved_cost: 8")
    printed = printed_by("solve", spec)
    assert "leaves 10% of patients unserved, at Elm" in printed
    assert "Elm no site 10 0 unserved Damson" in printed


@pytest.mark.parametrize("p", [5, 40, 41])
def test_the_terminal_names_forty_sites_whole(tmp_path, p):
    names = [
        f"The Royal Infirmary of the Northern Hills, wing number {k:03}, east" for k in range(42)
    ]
    rows = "".join(f'"{name}",{k * k},0\n' for k, name in enumerate(names))
    write(tmp_path, "id,x,y\n" + rows, "a.csv")
    spec = write(tmp_path, "metric: euclidean\nvertices: {file: a.csv}")
    top = run("solve", spec, "-p", p, "--top", 1).stdout.split("The mean")[0]
    assert sum(name in top for name in names) == min(p, 40)
    assert ("and 1 more" in " ".join(top.split())) == (p == 41)


def test_no_two_rows_of_a_sweep_look_alike(tmp_path):
    rows = "".join(f"t{k},{k * k},0\n" for k in range(45))
    write(tmp_path, "id,x,y\n" + rows, "a.csv")
    spec = write(tmp_path, "metric: euclidean\nvertices: {file: a.csv}")
    table = run("sweep", spec, "-p", "39..44", "--top", 1).stdout.split("The best sites")[1]
    plans = [" ".join(row.split()) for row in re.split(r"\n +\d\d  ", table)[1:]]
    assert len(set(plans)) == 6


def test_a_sweep_says_where_more_sites_stop_paying(tmp_path):
    """The costs are 610, 250, 50 and 20."""
    printed = printed_by("sweep", valley(tmp_path, ""), "-p", "1..4")
    assert "With 3 sites you have 95% of what going from 1 to 4 would save." in printed
    assert "From 1 site to 4 sites, the mean journey falls from 6.10 to 0.20 minutes." in printed


def test_other_plans_are_told_plainly():
    assert describe_change(["33", "7"], ["337", "7"]) == "site 337 in place of site 33"
    assert describe_change(["a", "b", "c"], ["a", "d", "e"]) == "d and e in place of b and c"
    assert list_names(["Ash, upper", "Elm"]) == "Ash, upper; Elm"


def test_a_small_lead_is_called_small(tmp_path):
    spec = write(tmp_path, "p: 1\ndistances: [[a, x, 10000], [a, y, 10004]]")
    assert "with y in place of x, is nearly as good: it trails by 0.040%." in printed_by(
        "solve", spec
    )


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        (168_000, 0, "168,000"),
        (168_000, 0.3, "168,000"),
        (1262.4, 16.2, "1,260 ± 20"),
        (8970.7, 4144.2, "9,000 ± 4,100"),
        (22_552_320, None, "22.6 million"),
        (0, 0, "0"),
        (0, 0.004, "< 0.0080"),
        (2.5e-7, 1e-8, "2.5e-07 ± 1e-08"),
    ],
)
def test_no_digit_is_printed_that_means_nothing(number, error, text):
    assert format_estimate(number, error) == text


def test_figures_that_differ_get_the_digits_that_show_it():
    format_number = NumberFormat.with_digits(102_388, 4).telling_apart([102_388, 102_412, 102_412])
    assert (format_number(102_388), format_number(102_412)) == ("102,390", "102,410")


def test_no_error_of_zero_is_printed_and_no_estimate_passes_for_exact():
    printed = run("solve", PAPER, "--samples", 65536).stdout
    assert not re.search(r"± 0(\.0+)?(?![\d.])", printed)
    assert re.search(r"v2, v4 .* < 0\.\d+\n", printed)


def test_a_benchmarks_cost_keeps_its_digits(tmp_path):
    spec = "p: 1\ndistances: [[a, x, 22552321]]\n"
    assert "cost is 22,552,321 (" in printed_by("solve", write(tmp_path, spec))
    assert "cost is 22.55 million (" in printed_by(
        "solve", write(tmp_path, spec + "units: {distance: m}")
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("units: minutes", "must be a mapping"),
        ("units: {distanse: km}", "Did you mean 'distance'"),
        ("title: [a, b]", "Give a single value"),
        (f"units: {{demand: {'x' * 41}}}", "Shorten it to 40"),
    ],
)
def test_a_bad_title_or_unit_is_refused_at_its_line(tmp_path, line, words):
    with pytest.raises(urpm.InputError, match=f"line 2.*{words}"):
        urpm.load(write(tmp_path, f"distances: [[a, x, 1]]\n{line}"))


def test_a_title_and_units_change_no_result_and_steer_no_terminal(tmp_path):
    plain = urpm.from_arrays(distances=[[1, 2]])
    named = urpm.from_arrays(distances=[[1, 2]], title="[red]\x1b[2J", units={"demand": "\x07kg"})
    assert urpm.solve(plain, 1).to_dict() == urpm.solve(named, 1).to_dict()
    urpm.save(urpm.solve(named, 1), tmp_path / "a.npz")
    printed = run("rank", tmp_path / "a.npz", tmp_path / "a.npz").stdout
    assert printed.startswith("[red]")
    assert {"\x1b", "\x07"} & set(printed) == set()


def test_nothing_is_closed_for_no_gain(tmp_path):
    spec = write(tmp_path, "p: 1\nedges: [[a, b, 5]]\ncurrent: [b]")
    printed = printed_by("solve", spec)
    assert printed.startswith("Change nothing")
    assert "1 b (today)" in printed


def test_a_proof_says_what_rules_out_a_cheaper_today(tmp_path):
    assert "no other plan of 2 sites does better" in printed_by("solve", valley(tmp_path))


def test_a_sweep_hides_neither_unserved_demand_nor_an_impossible_limit(tmp_path):
    printed = printed_by(
        "sweep", valley(tmp_path, "p: 1\nunserved_cost: 50"), "--max-distance", "3,30"
    )
    assert "the share of patients unserved rises from 0% to 50%" in printed
    assert "The mean journey of those served falls" in printed
    run("sweep", valley(tmp_path, "p: 1"), "--max-distance", "3,20,30", "-o", tmp_path / "a.npz")
    urpm.report(tmp_path / "a.npz", tmp_path / "a.html")
    assert "The limit 3 is left out." in (tmp_path / "a.html").read_text("utf-8")


def test_a_narrow_range_keeps_its_width(tmp_path):
    spec = write(tmp_path, 'p: 1\ndistances: [[a, x, "L(100300, 100700)"]]')
    printed = printed_by("solve", spec)
    assert "from 100,320 to 100,680" in printed
    assert "worst off, at 100,500 on average" in printed


class TestASweepBesideToday:
    """Today's three sites cost 140. The best one costs 610, two 250, three 50."""

    def test_every_table_has_a_row_for_today(self, tmp_path):
        printed = printed_by("sweep", valley(tmp_path), "-p", "1..2")
        for row in ("today: 3 1.40 100% 3", "today: 3 140", "today: 3 Ash, Damson, Elm"):
            assert row in printed
        assert "By the cost, today's plan is better than every plan of this sweep." in printed

    def test_nothing_is_claimed_where_a_row_is_better(self, tmp_path):
        assert "better than every" not in run("sweep", valley(tmp_path), "-p", "2..3").stdout

    def test_over_limits_and_as_csv(self, tmp_path):
        command = ("sweep", valley(tmp_path), "--max-distance", "20,25")
        assert "today 3 140" in printed_by(*command)
        rows = csv.DictReader(run(*command, "--format", "csv").stdout.splitlines())
        assert [float(row["current_expected_cost"]) for row in rows] == [140, 140]


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("ab", "ac", "c in place of b"),
        ("a", "ab", "b too"),
        ("ab", "a", "the same sites without b"),
        ("a", "a", "the same sites"),
        ("", "a", "a"),
        ("a", "", "no site"),
    ],
)
def test_every_change_of_sites_can_follow_a_verb(old, new, phrase):
    assert mention_changed_sites(list(old), list(new)) == phrase


def test_a_figure_of_a_sweep_stays_only_if_it_never_moves():
    assert _state_course([64, 64, 64], str) == "stays at 64"
    assert _state_course([64, 68, 64], str) == "varies, but starts and ends at 64"
    assert _state_course([64, 68, 60], str) == "falls from 64 to 60"
