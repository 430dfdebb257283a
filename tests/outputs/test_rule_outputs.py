"""What a user sees of rules: the JSON, artifacts, sentences, tables and exports."""

import csv
import html
import io
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import PAPER, run, write
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.outputs.tables.rules import build_breach_tables, build_rules_table
from urpm.outputs.text.bounds import choose_value_format, format_bound
from urpm.outputs.text.summary import summarise_result
from urpm.pipeline.rules import rule_costs
from urpm.results.rule_records import RuleLine, RuleSaving
from urpm.results.rule_standing import RuleStanding

# Five towns on a road, at 0, 1, 3, 7 and 12 km, with mean demands of 1, 2, 4, 3 and 5. Of the plans
# of two sites, the cheapest is ce, at 19. Without c it is be, at 24.
TOWNS = """
units: {demand: people, distance: km}
p: 2
metric: euclidean
vertices:
  - {id: a, x: 0, y: 0, weight: 1, side: West}
  - {id: b, x: 1, y: 0, weight: 2, side: West}
  - {id: c, x: 3, y: 0, weight: 4, side: West}
  - {id: d, x: 7, y: 0, weight: 3, side: East}
  - {id: e, x: 12, y: 0, weight: "L(3, 7)", side: East}
"""
NOT_C = "{among: [c], at_most: 0, name: Not c}"
FAR_APART = "{apart: 10, name: Far apart}"
ONE_EACH = "{each: side, exactly: 1, name: One each}"
MEAN_BY_SIDE = "{mean: 5, each: side, name: Short trips}"
HOSTILE = "=1+<b>[red]</b>"


def spec_of(folder, *rules, more="", name="net.yaml"):
    listed = f"rules: [{', '.join(rules)}]\n" if rules else ""
    return write(folder, f"{TOWNS}{listed}{more}", name)


def solve(folder, *rules, more="", **options):
    return urpm.solve(spec_of(folder, *rules, more=more), samples=64, **options)


def sites_with(**bounds):
    """Return a list of the towns as sites, each with the same bounds."""
    keys = "".join(f", {key}: {bound}" for key, bound in bounds.items())
    places = zip("abcde", (0, 1, 3, 7, 12), strict=True)
    return "sites:\n" + "".join(f"  - {{id: {id_}, x: {x}, y: 0{keys}}}\n" for id_, x in places)


def printed(*arguments):
    """Return what a command prints, as one line with single spaces."""
    outcome = run(*arguments, "--samples", 64)
    assert outcome.exit_code == 0, outcome.output
    return " ".join(outcome.stdout.split())


def sentences_of(result):
    return " ".join(summarise_result(result).rules)


def with_rule_costs(result, **changes):
    changed = replace(result.rule_costs, **changes)
    return replace(result, cdfs=replace(result.cdfs, rule_costs=changed))


def exported_rows(answer, folder, table):
    urpm.export(answer, folder / "table.csv", table=table)
    return list(csv.DictReader(io.StringIO((folder / "table.csv").read_text("utf-8"))))


class TestJson:
    def test_a_study_without_rules_has_the_keys_but_nothing_in_them(self):
        answer = urpm.solve(PAPER, samples=16).to_dict()
        assert answer["rules"] == []
        assert answer["cost_without_rules"] is answer["without_rules"] is None
        assert all(plan["breaks"] == plan["breaches"] == [] for plan in answer["plans"])

    def test_each_rule_has_its_value_in_each_group(self, tmp_path):
        answer = json.loads(json.dumps(solve(tmp_path, NOT_C, MEAN_BY_SIDE).to_dict()))
        assert answer["plans"][0]["sites"] == ["b", "e"]
        keys = ("name", "group", "value", "at_least", "at_most", "binds", "saving")
        assert [tuple(rule[key] for key in keys) for rule in answer["rules"]] == [
            ("Not c", None, 0, None, 0, True, pytest.approx(5)),
            ("Short trips", "East", pytest.approx(15 / 8), None, 5, False, 0),
            ("Short trips", "West", pytest.approx(9 / 7), None, 5, False, 0),
        ]
        assert answer["cost_without_rules"] == pytest.approx(19)
        free_plan = {"sites": ["c", "e"], "breaks": ["Not c"], "proven": True}
        assert answer["without_rules"].items() >= free_plan.items()

    def test_other_plans_say_what_they_break_and_are_not_ranked(self, tmp_path):
        named = [["c", "e"], ["a", "e"]]
        result = solve(tmp_path, NOT_C, ONE_EACH, more="current: [a, c]", compare=named)
        assert result.current.breaks == ("Not c", "One each")
        assert result.current.area is None
        assert [plan.breaks for plan in result.plans[:-1]] == [()] * (len(result.plans) - 1)
        cheapest = result.plans[-1]
        assert (cheapest.sites, cheapest.breaks) == (("c", "e"), ("Not c",))
        assert not cheapest.placed
        missed = result.to_dict()["current"]["breaches"]
        assert [(each["name"], each["group"], each["value"]) for each in missed] == [
            ("Not c", None, 1),
            ("One each", "East", 0),
            ("One each", "West", 2),
        ]

    def test_a_single_site_has_no_spacing(self, tmp_path):
        result = solve(tmp_path, FAR_APART, p=1)
        assert result.rules[0]["value"] is None
        assert build_rules_table(result).rows[0][1] == "-"
        json.dumps(result.to_dict(), allow_nan=False)


class TestBoundsOnLoads:
    """Under the plan ce, c serves a to d, which is 10, and e serves itself, which is L(3, 7)."""

    @pytest.fixture
    def spec(self, tmp_path):
        return spec_of(tmp_path, more=sites_with(min_load=4, max_load=10.5) + "current: [a, b]")

    def test_the_json_has_the_bounds_and_the_chances_of_missing_them(self, spec):
        result = urpm.solve(spec, samples=64)
        assert result.loads["e"] == {
            "expected": 5,
            "capacity": None,
            "overload_chance": 0,
            "min_load": 4,
            "max_load": 10.5,
            "shortfall_chance": pytest.approx(0.25, abs=1e-4),
        }
        assert result.current.breaks == ("min_load", "max_load")
        missed = result.to_dict()["current"]["breaches"]
        assert [(each["name"], each["group"], each["value"]) for each in missed] == [
            ("min_load", "a", 1),
            ("max_load", "b", 14),
        ]
        assert ["below `min_load` at e (25%)" in each for each in result.warnings] == [True]

    @pytest.mark.slow
    def test_nothing_speaks_of_capacities(self, spec, tmp_path):
        text = printed("solve", spec, "-o", tmp_path / "result.npz")
        assert "Load Least Most Shortfall Overload" in text
        assert " 5 4 10.5 25% 0%" in text
        text += printed("sweep", spec, "-p", 2)
        for file_name in ("report.html", "clients.csv"):
            command = "report" if file_name.endswith("html") else "export"
            assert run(command, tmp_path / "result.npz", "-o", tmp_path / file_name).exit_code == 0
            text += (tmp_path / file_name).read_text("utf-8")
        assert "capacit" not in text.replace(str(tmp_path), "").lower()

    def test_a_site_that_is_not_open_has_bounds_but_no_load(self, spec, tmp_path):
        rows = {row["site"]: row for row in exported_rows(urpm.solve(spec), tmp_path, "sites")}
        headers = ("load", "min_load", "max_load", "overload_chance")
        assert [rows["c"][header] for header in headers] == ["10.0", "4.0", "10.5", "0.0"]
        assert [rows["d"][header] for header in headers] == ["", "4.0", "10.5", ""]

    @pytest.mark.slow
    def test_the_layers_of_sites_have_the_bounds(self, tmp_path):
        pyogrio = pytest.importorskip("pyogrio")
        in_degrees = (TOWNS + sites_with(min_load=4)).replace("euclidean", "haversine")
        in_degrees = in_degrees.replace(" x:", " lon:").replace(" y:", " lat:")
        result = urpm.solve(write(tmp_path, in_degrees), samples=16)
        urpm.export(result, tmp_path / "plan.geojson")
        urpm.export(result, tmp_path / "plan.gpkg")
        features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
        assert features[4]["properties"].items() >= {"site": "e", "load": 5, "min_load": 4}.items()
        fields = set(pyogrio.read_info(tmp_path / "plan.gpkg", layer="sites")["fields"])
        assert fields >= {"load", "min_load", "shortfall_chance"}
        assert not fields & {"capacity", "use", "max_load", "overload_chance"}

    def test_a_likely_overload_names_the_bound(self, tmp_path):
        result = solve(tmp_path, more=sites_with(max_load=9))
        assert result.plans[0].sites == ("b", "e")  # e serves d too, so its load is L(6, 10)
        assert "above `max_load` at e (25%)" in result.warnings[0]

    @pytest.mark.slow
    def test_a_least_load_stands_beside_a_capacity(self, tmp_path):
        text = printed("solve", spec_of(tmp_path, more=sites_with(min_load=6, capacity=9)))
        assert "Load Least Capacity Shortfall Overload" in text


class TestUnservedDemand:
    """One site serves the West or the East, and leaves the other side unserved."""

    def warnings(self, folder, rule):
        result = solve(folder, rule, more="unserved_cost: 3.5", p=1)
        assert result.plans[0].sites == ("e",)
        urpm.save(result, folder / "result.npz")
        reread = urpm.read(folder / "result.npz")
        assert reread.setup.rules == result.setup.rules
        return reread.to_dict()["warnings"]

    def test_a_standard_on_the_mean_says_whom_it_leaves_out(self, tmp_path):
        (warning,) = self.warnings(tmp_path, "{mean: 0.1, each: side, name: Near}")
        assert warning.startswith('"Near" bounds only the journeys of those who are served')
        assert "all the demand of West unserved" in warning
        assert "some demand unserved" in self.warnings(tmp_path, "{mean: 0.1}")[0]

    def test_a_share_counts_everyone(self, tmp_path):
        assert self.warnings(tmp_path, "{within: 0.5, share: 0.3}") == []

    def test_a_client_in_no_group_draws_no_warning(self, tmp_path):
        text = TOWNS.replace(", side: West", "").replace("3, side: East", "3")
        text += "unserved_cost: 3.5\nrules: [{mean: 0.1, each: side}, {among: [e], at_least: 1}]"
        result = urpm.solve(write(tmp_path, text), p=1, samples=16)
        assert result.plans[0].unserved_demand == 10
        assert result.warnings == []


class TestSentences:
    def test_the_cost_of_the_rules_comes_first(self, tmp_path):
        text = printed("solve", spec_of(tmp_path, NOT_C, ONE_EACH, more="current: [c, e]"))
        assert (
            "The rules add 5.00 (26.3%) to the expected cost of the best 2 sites without them. "
            '- The plan without them has c in place of b, and breaks "Not c". '
            '- "Not c" binds: dropping it would save 5.00. '
            '- Today\'s plan breaks "Not c", so it could not be chosen.'
        ) in text
        assert "no other plan that keeps the rules does better" in text
        assert "Perfect foresight under the same rules" in text

    def test_rules_that_cost_nothing(self, tmp_path):
        assert sentences_of(solve(tmp_path, ONE_EACH)).startswith("The rules add nothing")

    def test_rules_that_cost_something_only_together(self, tmp_path):
        text = sentences_of(solve(tmp_path, NOT_C, FAR_APART, ONE_EACH))
        assert 'breaks "Not c" and "Far apart". No rule binds alone' in text

    def test_what_is_not_proven_is_hedged(self, tmp_path):
        result = solve(tmp_path, NOT_C, ONE_EACH)
        savings = RuleSaving("Not c", 5.0, True, False), RuleSaving("One each", None, None, False)
        unproven = with_rule_costs(result, is_proven=False, savings=savings)
        text = sentences_of(unproven)
        assert "add at least 5.00" in text
        assert "would save at least 5.00" in text
        assert 'It is not settled whether "One each" binds.' in text
        assert build_rules_table(unproven).column(-1)[1] == ["≥ 5.00", "unknown", ""]

        with_gap = replace(result.cdfs, proof=replace(result.proof, bound=0.0))
        assert "add at most 5.00" in sentences_of(replace(result, cdfs=with_gap))
        none_found = with_rule_costs(result, is_proven=False, expected_cost=24.0)
        assert "but one may exist" in sentences_of(none_found)

    def test_a_saving_is_hedged_while_the_best_plan_is_unproven(self, tmp_path):
        result = solve(tmp_path, NOT_C, ONE_EACH)
        result = replace(result, cdfs=replace(result.cdfs, proof=replace(result.proof, bound=0.0)))
        for is_proven, hedge, cell in [(True, "at most", "≤"), (False, "about", "about")]:
            savings = RuleSaving("Not c", 5.0, None, is_proven), result.rule_costs.savings[1]
            unproven = with_rule_costs(result, savings=savings)
            assert f"may bind: dropping it would save {hedge} 5.00." in sentences_of(unproven)
            assert build_rules_table(unproven).column(-1)[1][0] == f"{cell} 5.00"
            assert not unproven.to_dict()["without_rules"]["savings"][0]["proven"]

    @pytest.mark.parametrize(("bound", "binds"), [(24, True), (20, True), (19, None), (0, None)])
    def test_a_rule_surely_binds_only_if_the_bound_shows_it(self, bound, binds):
        best = rule_costs._Scored((1, 4), None, 24.0, 24.0)
        free = rule_costs._Relaxed(rule_costs._Scored((2, 4), None, 19.0, 19.0), 19.0, ("Not c",))
        saving = rule_costs._saving(SimpleNamespace(name="Not c"), free, best, bound)
        assert (saving.binds, saving.saving) == (binds, 5)

    def test_under_auto_a_saving_may_come_of_another_size(self, tmp_path):
        result = solve(tmp_path, "{at_most: 2}", more=sites_with(opening_cost=0.5), p="auto")
        assert result.cost_without_rules == result.plans[0].expected_cost
        assert "but one of another size does" in sentences_of(result)
        assert "with the number of sites chosen anew" in sentences_of(result)

    def test_under_a_risk_criterion_the_rules_may_lower_the_expected_cost(self, tmp_path):
        """If e's mean demand is 3.5, c alone costs 50.5. d costs 52.5, but less on a busy day."""
        text = TOWNS.replace("L(3, 7)", "L(0, 7)") + "rules: [{among: [d], at_most: 0}]"
        result = urpm.solve(write(tmp_path, text), p=1, criterion="tail:0.9", samples=64)
        assert result.plans[0].sites == ("c",)
        assert "though the expected cost is 2.00 (3.8%) lower with them" in sentences_of(result)

    def test_a_sweep_says_what_the_rules_add_at_each_size(self, tmp_path):
        text = printed("sweep", spec_of(tmp_path, NOT_C, more="current: [c, d, e]"), "-p", "1,2")
        assert "2 19.00 5.00 (26.3%) Not c" in text
        assert "better than every plan of this sweep, but it breaks the rules" in text

    def test_a_sweep_says_if_the_rules_change_the_best_number_of_sites(self, tmp_path):
        spec = tmp_path / "net.yaml"
        spec.write_text(
            "metric: euclidean\nrules: [{among: [c], at_most: 0}]\nvertices:\n"
            "- {id: a, x: 0, y: 0, weight: 9, opening_cost: 5}\n"
            "- {id: b, x: 1, y: 0, weight: 1, opening_cost: 5}\n"
            "- {id: c, x: 20, y: 0, weight: 1, opening_cost: 5}\n"
        )
        text = printed("sweep", spec, "-p", "1,2")  # a costs 26 and ab 29, but ac only 11
        assert "The rules add nothing at this size" in text
        assert "without them, 2 sites would cost 15" in text

    def test_a_study_without_rules_says_nothing_of_them(self, tmp_path):
        assert "rule" not in printed("solve", spec_of(tmp_path, more="current: [a, b]"))


class TestTables:
    @given(
        st.sampled_from(["share", "mean", "total"]),
        st.integers(1, 9999),
        st.integers(-9, 0),
        st.sampled_from([-1, 0, 1]),
        st.booleans(),
    )
    def test_a_value_is_written_on_its_own_side_of_its_bound(
        self, figure, digits, power, side, is_least
    ):
        bound = digits / 10_000 if figure == "share" else digits / 8
        value = bound * (1 + side * 0.7 * 10.0**power)
        line = RuleLine("", None, figure, *((bound, None) if is_least else (None, bound)))
        texts = choose_value_format([RuleStanding(line, value)])(value), format_bound(bound, figure)
        written, written_bound = (float(text.strip("%").replace(",", "")) for text in texts)
        if is_least:
            assert (written >= written_bound) == (value >= bound)
        else:
            assert (written <= written_bound) == (value <= bound)

    def test_a_rule_of_many_groups_shows_its_tightest(self, tmp_path):
        result = solve(tmp_path, "{mean: 4, each: x, name: Near}")
        assert len(build_rules_table(result).rows) == 5
        table = build_rules_table(result, most_groups=2)
        assert [row[:4] for row in table.rows] == [
            ["Near", "7", "4", "at most 4"],
            ["", "0", "3", "at most 4"],
        ]
        assert "3 more" in table.caption

    def test_each_plan_that_breaks_a_rule_has_a_table(self, tmp_path):
        named = [["c", "e"], ["a", "c"], ["c", "d"]]
        result = solve(tmp_path, FAR_APART, more="current: [a, c]", compare=named)
        tables = build_breach_tables(result)
        assert [table.rows for table in tables] == [
            [["Far apart", distance, "at least 10"]] for distance in ("3", "9", "4")
        ]
        assert "today's plan" in tables[0].title
        assert "named plan (c, e)" in tables[1].title
        assert "2 more plans" in build_breach_tables(result, most_plans=1)[0].caption


class TestExports:
    @pytest.fixture
    def result(self, tmp_path):
        rule = f"{{among: [c], at_most: 0, name: '{HOSTILE}'}}"
        return solve(tmp_path, rule, ONE_EACH, more="current: [a, c]", compare=[["c", "e"]])

    def test_the_tables_of_rules_and_of_plans(self, result, tmp_path):
        rules = exported_rows(result, tmp_path, "rules")
        assert [(row["name"], row["group"], row["current_value"]) for row in rules] == [
            (f"'{HOSTILE}", "", "1.0"),
            ("One each", "East", "0.0"),
            ("One each", "West", "2.0"),
        ]
        plans = exported_rows(result, tmp_path, "plans")
        assert (plans[0]["breaks"], plans[-1]["breaks"]) == ("", f"'{HOSTILE}")
        assert [plans[-1][key] for key in ("rank", "status", "gap")] == ["", "evaluated", ""]
        assert (plans[0]["rank"], plans[0]["status"]) == ("1", "optimal")
        assert float(plans[0]["cost_without_rules"]) == pytest.approx(19)

    @pytest.mark.slow
    def test_the_data_frames_of_a_result_and_of_a_sweep(self, result, tmp_path):
        pytest.importorskip("pandas")
        frame = result.to_frames()["rules"]
        assert frame["binds"].tolist() == [True, False, False]
        assert frame["group"].isna().tolist() == [True, False, False]
        sweep = urpm.sweep(spec_of(tmp_path, NOT_C), [1, 2], samples=16)
        assert sweep.to_frames()["rules"]["p"].tolist() == [1, 2]

    def test_a_study_without_rules_has_no_such_table(self, tmp_path):
        with pytest.raises(urpm.InputError, match="needs a study whose spec has `rules`"):
            exported_rows(solve(tmp_path), tmp_path, "rules")

    @pytest.mark.slow
    def test_the_name_of_a_rule_stays_text(self, result, tmp_path):
        openpyxl = pytest.importorskip("openpyxl")
        urpm.export(result, tmp_path / "plan.xlsx")
        book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
        name = book["rules"]["A2"]
        assert (name.value, name.data_type) == (HOSTILE, "s")
        assert list(book["ranking"].values)[-1][-1] == f"{HOSTILE}; One each"
        urpm.report(result, tmp_path / "plan.html")
        for page in ((tmp_path / "plan.html").read_text("utf-8"), result._repr_html_()):
            assert HOSTILE not in page
            assert f'"{HOSTILE}" binds' in html.unescape(page)


class TestArtifacts:
    @pytest.fixture
    def spec(self, tmp_path):
        more = sites_with(min_load=2) + "current: [a, c]"
        return spec_of(tmp_path, NOT_C, MEAN_BY_SIDE, more=more)

    def stored(self, answer, path):
        urpm.save(answer, path)
        return path

    def test_a_result_and_a_sweep_read_back_whole(self, spec, tmp_path):
        result = urpm.solve(spec, samples=32, compare=[["c", "e"], ["a", "b", "c"]])
        sweep = urpm.sweep(spec, [2, 3], samples=32)
        reread = urpm.read(self.stored(result, tmp_path / "result.npz"))
        reread_sweep = urpm.read(self.stored(sweep, tmp_path / "sweep.npz"))
        for before, after in zip([result, *sweep], [reread, *reread_sweep], strict=True):
            assert after.to_dict() == before.to_dict()
            assert summarise_result(after) == summarise_result(before)

    @pytest.mark.parametrize("named", [[["c", "e"]], [["c", "e"], ["b", "d"]]])
    def test_the_three_stages_give_what_one_solve_does(self, spec, tmp_path, named):
        ideal = self.stored(urpm.ideal(spec, samples=32), tmp_path / "ideal.npz")
        best = self.stored(urpm.cdf(spec, samples=32), tmp_path / "best.npz")
        given_plans = self.stored(urpm.cdf(spec, samples=32, sites=named), tmp_path / "named.npz")
        solved = urpm.solve(spec, samples=32, compare=named)
        ranked = urpm.rank(ideal, given_plans, best)
        assert ranked.rules == solved.rules
        assert ranked.cost_without_rules == solved.cost_without_rules
        assert [(plan.sites, plan.breaks) for plan in ranked.plans] == [
            (plan.sites, plan.breaks) for plan in solved.plans
        ]

    def test_another_criterion_keeps_the_values_but_not_the_costs(self, spec):
        stages = urpm.ideal(spec, samples=32), urpm.cdf(spec, samples=32)
        result = urpm.rank(*stages, criterion="tail:0.9")
        assert result.cost_without_rules is None
        assert result.rules[0].items() >= {"value": 0, "binds": None}.items()
        assert "scored anew, so what the rules cost is not known" in sentences_of(result)

    def test_files_whose_rules_are_in_another_order_are_refused(self, tmp_path):
        first = spec_of(tmp_path, NOT_C, FAR_APART)
        second = spec_of(tmp_path, FAR_APART, NOT_C, name="other.yaml")
        parts = [urpm.cdf(spec, samples=16) for spec in (first, second)]
        with pytest.raises(urpm.InputError, match="the order of their `rules`"):
            urpm.rank(urpm.ideal(first, samples=16), *parts)

    @pytest.mark.parametrize("entry", ["figure_rule_values", "layout_min_load", "rule_costs_plan"])
    def test_misshapen_rules_are_refused(self, spec, tmp_path, entry):
        path = self.stored(urpm.solve(spec, samples=16), tmp_path / "result.npz")
        with np.load(path) as entries:
            altered = dict(entries) | {entry: np.array([99])}
        np.savez(path, **altered)
        with pytest.raises(urpm.InputError, match="damaged"):
            urpm.read(path)
