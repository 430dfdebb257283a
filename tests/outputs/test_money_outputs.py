"""What users see of money, in a study whose every figure can be worked out by hand.

The villages are those of `valley`. A unit of demand costs 2 + 0.5 × distance, and then 1.40 at Ash
and 4.40 at Cedar or Elm for handling and supply. The best plan replaces Elm by Cedar.
"""

import csv
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pyogrio
import pytest
from helpers import PAPER, ROOT, run, run_json, write
from rich.console import Console
from study_helpers import PEOPLE, POSITIONS

import urpm
from urpm.outputs.sections import TextTable
from urpm.outputs.terminal import print_sections
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.numbers import format_estimate
from urpm.outputs.text.quantities import choose_rate_format

BEST = {"travel": 325, "handling": 220, "supply": 100, "opening": 220, "closing": 40, "unserved": 0}
TODAY = {"travel": 475, "handling": 100, "supply": 70, "opening": 350, "closing": 0, "unserved": 0}


def study(folder, unit="£", source="Quay", spread=0.0, **changes):
    """Write the study, and return its path. A change to None drops that key."""
    spec = {
        "units": {"demand": "pallets", "distance": "km", "cost": unit},
        "p": 2,
        "metric": "euclidean",
        "cost": "2 + 0.5 * distance",
        "vertices": [
            {"id": name, "x": x, "y": 0, "weight": _weight(PEOPLE[name], spread)}
            for name, x in POSITIONS.items()
        ],
        "sites": [
            {"id": "Ash", "opening_cost": 100, "unit_cost": 1, "closing_cost": 0},
            {"id": "Cedar", "opening_cost": 120, "unit_cost": 3, "closing_cost": 0},
            {"id": "Elm", "opening_cost": 250, "unit_cost": 1, "closing_cost": 40},
        ],
        "current": ["Ash", "Elm"],
        "supply": {"from": [{"id": source, "x": -4, "y": 0}], "cost": "0.1 * distance"},
    }
    spec = {key: setting for key, setting in (spec | changes).items() if setting is not None}
    return write(folder, json.dumps(spec, ensure_ascii=False))


def _weight(mean, spread):
    return f"U({mean * (1 - spread)}, {mean * (1 + spread)})" if spread else mean


def printed_by(*arguments):
    """Run a command, and return what it printed as one line, without the rules of its tables."""
    outcome = run(*arguments)
    assert outcome.exit_code == 0, outcome.output
    return " ".join(outcome.stdout.replace("─", "").split())


def report_text(answer, folder):
    urpm.report(answer, folder / "a.html")
    return (folder / "a.html").read_text("utf-8")


def read_rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    ("unit", "figure", "money"),
    [
        ("£", "12,400", "£12,400"),
        ("EUR", "12,400", "12,400 EUR"),
        ("US$ a year", "1.25 million", "US$1.25 million a year"),
        ("€/week", "-12", "-€12/week"),
        ("$", "< 0.02", "< $0.02"),
        ("£000", "12", "12 £000"),
        ("£ '000", "12", "12 £ '000"),
        ("$k", "12", "12 $k"),
        ("₽", "12", "12 ₽"),
        ("%", "12", "12 %"),
        ("\\1", "12", "12 \\1"),
        (None, "12", "12"),
    ],
)
def test_money_is_written_as_people_write_it(unit, figure, money):
    assert Currency.from_unit(unit)(figure) == money


def test_a_rate_drops_the_period_but_never_a_scale():
    assert Currency.from_unit("£ a week").without_period("4") == "£4"
    assert Currency.from_unit("EUR per year").without_period("4") == "4 EUR"
    assert Currency.from_unit("$ million/year").without_period("4") == "$4 million"


def test_money_never_has_a_single_decimal():
    assert format_estimate(12.34, is_money=True) == "12.34"
    assert format_estimate(12.5, is_money=True) == "12.50"
    assert format_estimate(0.228, is_money=True) == "0.23"
    assert format_estimate(12, is_money=True) == "12"
    assert [choose_rate_format([rate])(rate) for rate in (4.5, 4.567, 0.045, 1200)] == [
        "4.50",
        "4.57",
        "0.045",
        "1,200",
    ]


class TestTheTerminal:
    def test_a_result_leads_with_the_money_and_itemises_it(self, tmp_path):
        printed = printed_by("solve", study(tmp_path, "£ a week"))
        assert printed.startswith(
            "Open Cedar, and close Elm Keep: Ash The cost falls from £995 to £905 a week, a saving "
            "of £90 (9.0%). The mean journey falls from 5.50 to 2.50 km."
        )
        assert (
            "Part The plan Today Change Travel 325 475 −150 Handling 220 100 +120 Supply 100 70 "
            "+30 Opening 220 350 −130 Closing 40 0 +40 Total 905 995 −90 Costs are in £ a week."
        ) in printed
        assert "Cedar Quay 14 1.40 3 499 120 Ash Quay 4 0.40 1 146 100" in printed
        assert "trails by £90 (9.9%)" in printed
        assert "×" not in printed

    def test_without_a_unit_the_journeys_lead_and_the_cost_is_no_distance(self, tmp_path):
        printed = printed_by("solve", study(tmp_path, unit=None, unserved_cost=15))
        assert printed.index("The mean journey") < printed.index("In total")
        assert "(pallets × tariff + handling + supply + opening + closing)" in printed
        assert "Each unit costs 15." in printed
        assert "Unserved 150 0 +150" in printed
        assert "× km" not in printed

    def test_only_the_parts_that_apply_are_shown(self, tmp_path):
        sites = [{"id": "Ash", "opening_cost": 100}, {"id": "Cedar", "opening_cost": 75}]
        printed = printed_by(
            "solve", study(tmp_path, "EUR", sites=sites, supply=None, current=None)
        )
        assert "The cost is 500 EUR." in printed
        assert "Part The plan Share Travel 325 65% Opening 175 35% Total 500 100%" in printed

    def test_what_the_rules_cost_is_money(self, tmp_path):
        printed = printed_by("solve", study(tmp_path, rules=[{"among": "new", "at_most": 0}]))
        assert "The cost stays at £995." in printed
        assert "The rules add £90 (9.9%)" in printed

    def test_a_chance_is_not_money(self, tmp_path):
        spec = study(tmp_path, spread=0.3)
        printed = printed_by("solve", spec, "--criterion", "chance:950", "--samples", 64)
        assert re.search(r"Ranked by the [^:]*: \d+\.\d%", printed)
        assert re.search(r"chance that the cost is from £\d+ to £[\d,]+\.", printed)

    def test_coverage_counts_demand_whatever_the_unit_of_cost(self, tmp_path):
        spec = study(
            tmp_path, sites=None, cost=None, supply=None, objective="coverage", within=2, p=1
        )
        assert "£" not in printed_by("solve", spec)

    def test_today_is_compared_at_the_cheapest_sites_under_capacities(self, tmp_path):
        sites = [
            {"id": "Ash", "unit_cost": 1, "capacity": 80},
            {"id": "Elm", "unit_cost": 1, "capacity": 80},
        ]
        printed = printed_by("solve", study(tmp_path, sites=sites))
        assert "If everyone goes to the cheapest site today" in printed
        assert "nearest" not in printed

    def test_the_ideal_alone_is_money_too(self, tmp_path):
        spec = study(tmp_path, "EUR")
        printed = printed_by("ideal", spec, "-o", tmp_path / "a.npz")
        assert "its expected cost is 905.00 EUR" in printed

    def test_a_narrow_terminal_cuts_no_digits(self):
        headers = ["Site", "Supplied from", "Travel", "Handling", "Supply per unit", "Opening"]
        figures = [f"{digit},234,567,890" for digit in range(1, 5)]
        table = TextTable("Costs", headers, [["Millbrook", "Port of Saltmarsh", *figures]], [0, 1])
        for width in range(30, 81):
            console = Console(width=width, file=io.StringIO())
            print_sections(console, [table])
            assert set(figures) <= set(console.file.getvalue().split()), width

    def test_a_sweep_leads_with_the_money(self, tmp_path):
        printed = printed_by("sweep", study(tmp_path), "-p", "1..2")
        # Ash alone: 625 of travel, 140 of handling and supply, 100 of rent and 40 to close Elm.
        assert "the cost is £905, a saving of £90 (9.0%) on today's." in printed
        assert "1 site 625 100 40 100 40 2 sites 325 220 100 220 40 today 475 100" in printed

    def test_a_sweep_of_limits_has_one_cost_for_today(self):
        """Today's sites meet only the looser limit, which keeps a town from its cheapest site."""
        spec = ROOT / "samples" / "warehouses" / "money.yaml"
        printed = printed_by("sweep", spec, "--max-distance", "70,120", "--samples", 8)
        assert "the expected cost is £97,220 a week, a saving of £2,460" in printed
        assert "the expected cost is £99,680 a week" in printed


class TestData:
    def test_every_plan_has_its_parts(self, tmp_path):
        answer = run_json("solve", study(tmp_path), "--compare", "Ash")
        assert answer["plans"][0]["cost_parts"] == pytest.approx(BEST)
        assert answer["current"]["cost_parts"] == pytest.approx(TODAY)
        for plan in answer["plans"]:
            assert sum(plan["cost_parts"].values()) == pytest.approx(plan["expected_cost"])
        assert answer["plans"][-1]["sites"] == ["Ash"]

    def test_the_frames_add_up_to_the_cost(self, tmp_path):
        frames = urpm.solve(study(tmp_path)).to_frames()
        sites = frames["sites"].set_index("site")
        assert sites[["serving_cost", "opening_cost", "closing_cost"]].sum().tolist() == (
            pytest.approx([645, 220, 40])
        )
        assert sites.loc["Elm", ["source", "supply_distance", "unit_cost"]].tolist() == [
            "Quay",
            34,
            1,
        ]
        assert frames["clients"]["cost"].tolist() == pytest.approx([102, 44, 256, 79, 164])
        assert frames["clients"]["current_cost"].tolist() == pytest.approx([102, 44, 336, 99, 64])
        assert frames["costs"]["cost_change"].tolist() == pytest.approx([-150, 120, 30, -130, 40])
        assert frames["plans"].loc[0, "cost_handling"] == pytest.approx(220)

    def test_a_split_client_is_paid_for_once(self, tmp_path):
        sites = [{"id": name, "unit_cost": 1, "capacity": 55} for name in ("Ash", "Cedar")]
        result = urpm.solve(study(tmp_path, sites=sites, split=True, current=["Ash", "Cedar"]))
        clients = result.to_frames()["clients"]
        assert len(clients) > len(POSITIONS)
        for column in ("cost", "current_cost"):
            assert clients[column].sum() == pytest.approx(result.plans[0].expected_cost)
        urpm.export(result, tmp_path / "a.gpkg")
        layer, _, _, columns = pyogrio.raw.read(tmp_path / "a.gpkg", layer="clients")
        costs = columns[list(layer["fields"]).index("current_cost")]
        assert costs.sum() == pytest.approx(result.plans[0].expected_cost)

    def test_a_study_without_money_has_no_more_columns(self, tmp_path):
        result = urpm.solve(PAPER, samples=16)
        assert list(result.to_frames()) == ["plans", "sites", "clients", "curves"]
        assert "cost_travel" not in result.to_frames()["plans"]
        with pytest.raises(urpm.InputError, match="needs a study whose costs are in money"):
            urpm.export(result, tmp_path / "a.csv", table="costs")

    def test_the_workbook_leads_with_the_money(self, tmp_path):
        urpm.export(urpm.solve(study(tmp_path)), tmp_path / "a.xlsx")
        book = openpyxl.load_workbook(tmp_path / "a.xlsx")
        assert book.sheetnames == ["summary", "costs", "sites", "clients", "ranking"]
        summary = list(book["summary"].values)
        assert dict(summary)["What it means"].startswith("The cost falls from £995 to £905")
        assert "costs 2 + 0.5 * distance, with distance in km" in dict(summary)["Costs"]
        assert list(book["costs"].values)[-1] == pytest.approx(("total", 905, 995, -90))
        assert book["costs"]["B2"].number_format == '"£"#,##0'


class TestStoredResults:
    def test_an_artifact_shows_the_same(self, tmp_path):
        result = urpm.solve(study(tmp_path, spread=0.3), samples=16)
        urpm.save(result, tmp_path / "a.npz")
        stored = urpm.read(tmp_path / "a.npz")
        assert stored.to_dict() == result.to_dict()
        assert stored._repr_html_() == result._repr_html_()
        assert stored.to_frames()["sites"].equals(result.to_frames()["sites"])

    def test_rank_merges_plans_in_money(self, tmp_path):
        spec = study(tmp_path, spread=0.3)
        parts = [urpm.cdf(spec, sites=[["Ash", site]], samples=16) for site in ("Elm", "Cedar")]
        best, second = urpm.rank(urpm.ideal(spec, samples=16), *parts).plans
        assert best.cost_parts == pytest.approx(BEST)
        assert second.cost_parts == pytest.approx(TODAY)

    def test_the_parts_still_add_up_on_fewer_scenarios(self, tmp_path):
        """A time limit can leave the ideal with fewer scenarios than the sampled plans have."""
        roads = [["Ash", "Birch", "U(1, 3)"], ["Birch", "Cedar", "U(4, 12)"]]
        roads += [["Cedar", "Damson", "U(1, 5)"], ["Damson", "Elm", "U(9, 25)"]]
        spec = study(tmp_path, metric=None, edges=roads, supply={"from": ["Birch"]})
        ideal = urpm.ideal(spec, samples=32)
        cut_ideal = replace(
            ideal,
            floor=ideal.floor.first(5),
            excess=ideal.excess[:5],
            excess_bounds=ideal.excess_bounds[:5],
        )
        cdfs = urpm.cdf(spec, samples=32)
        result = urpm.rank(cut_ideal, cdfs)
        assert result.plans[0].expected_cost != pytest.approx(cdfs.table.means.total.min())
        for plan in (*result.plans, result.current):
            assert sum(plan.cost_parts.values()) == pytest.approx(plan.expected_cost)

    def test_a_result_of_an_earlier_release_has_no_parts(self):
        stored = urpm.read(ROOT / "tests" / "fixtures" / "v3" / "result.npz")
        assert stored.to_dict()["plans"][0]["cost_parts"] is None

    def test_a_source_that_is_not_listed_is_damage(self, tmp_path):
        urpm.save(urpm.solve(study(tmp_path)), tmp_path / "a.npz")
        entries = dict(np.load(tmp_path / "a.npz"))
        entries["layout_site_costs_supply_source"] += 1
        np.savez(tmp_path / "a.npz", **entries)
        with pytest.raises(urpm.InputError, match="unknown sources"):
            urpm.read(tmp_path / "a.npz")


@pytest.mark.slow
class TestTheReport:
    def test_it_has_the_parts_the_sources_and_the_formulas(self, tmp_path):
        page = report_text(urpm.solve(study(tmp_path)), tmp_path)
        assert page.index("What the cost is made of") < page.index("Who is served where")
        assert "Quay: a source\nSupplies Ash, Cedar" in page
        assert "Supplied from Quay, at 14 km\nSupply per unit: £1.40" in page
        assert "Cost: £164; today £64" in page
        assert 'class="legs"' in page
        assert "that leg costs 0.1 * distance, which is £0.40 to £3.40." in page
        assert "Each place keeps to one site, the cheapest." in page

    def test_a_far_source_does_not_shrink_the_map(self, tmp_path):
        supply = {"from": [{"id": "Quay", "x": -900, "y": 0}]}
        page = report_text(urpm.solve(study(tmp_path, supply=supply)), tmp_path)
        assert "Some sources of goods are too far away to show." in page
        assert "Quay: a source" not in page

    def test_the_users_text_stays_text(self, tmp_path):
        unit = r"$ <i>\frac{$"
        source = "=<b>$x_$</b>"
        spec = study(tmp_path, unit, source, spread=0.3, cost="1 + (2<distance)")
        result = urpm.solve(spec, samples=16)
        for answer in (urpm.sweep(spec, [1, 2], samples=16), result):
            page = report_text(answer, tmp_path)
            assert not re.search("<i>|<b>|<distance", page)
            assert f"Cost ({unit})" in html.unescape(page)
            urpm.plot(answer, tmp_path / "a.png")
        urpm.export(result, tmp_path / "a.csv", table="sites")
        assert read_rows(tmp_path / "a.csv")[0]["source"] == f"'{source}"
        urpm.export(result, tmp_path / "a.xlsx")
        cells = [
            cell for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["sites"] for cell in row
        ]
        assert {cell.data_type for cell in cells if cell.value == source} == {"s"}
