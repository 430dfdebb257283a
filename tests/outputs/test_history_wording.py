"""What a result says of a history: what its entries are, and how little a short one shows."""

import pytest
from helpers import run, write

import urpm
from urpm.outputs.tables.ranking import build_ranking_table


def write_study(folder, labels, heading="when"):
    """Write a spec whose history has an entry for each label, and return its path.

    Site a is best each time. Site b costs 10 more for each order of the town beyond 100,000.
    """
    rows = [f"{label},town,{100_000 + 1_000 * k}\n" for k, label in enumerate(labels)]
    write(folder, f"{heading},id,weight\n" + "".join(rows), "orders.csv")
    return write(
        folder,
        "p: 1\nvertices: {town: 1, city: 200000}\nsites: [a, b, c]\n"
        "distances: [[town, a, 1], [town, b, 11], [town, c, 11.1],\n"
        "  [city, a, 5], [city, b, 0], [city, c, 0]]\n"
        f"history: {{weights: {{file: orders.csv, when: {heading}}}}}",
    )


def printed_by(*arguments):
    """Run a command, and return what it printed as one line with single spaces."""
    return " ".join(run(*arguments).stdout.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "heading", "period"),
    [
        ("2021 2022 2024", "when", "year"),
        ("2019/20 2020/21 2021/22", "when", "year"),
        ("FY21 FY22 FY23", "when", "year"),
        ("2021-12-31 2022-12-31 2023-12-31", "date", "year"),
        ("1 2 3", "fiscal_year", "year"),
        ("2026-Q1 2026-Q2 2026-Q3", "when", "quarter"),
        ("2026-01-01 2026-04-01 2026-07-01", "when", "quarter"),
        ("2026-01 2026-02 2026-03", "when", "month"),
        ("2026-01-31 2026-02-28 2026-03-31", "when", "month"),
        ("Jan Feb March", "when", "month"),
        ("2026-W01 2026-W02 2026-W03", "when", "week"),
        ("2026-03-02 2026-03-09 2026-03-23", "when", "week"),
        ("2026-03-02 2026-03-05 2026-04-23", "when", "day"),
        ("46000 46001 46002", "when", "day"),
        ("Mon Tue Wed", "when", "day"),
        ("2026-03-02T08:00 2026-03-02T09:00 2026-03-03T08:00", "when", "hour"),
        ("2026-03-02T08:00 2026-03-02T08:15 2026-03-02T08:30", "when", "period"),
        ("dry wet flood", "when", "period"),
    ],
)
def test_the_entries_are_called_what_they_are(tmp_path, labels, heading, period):
    spec = write_study(tmp_path, labels.split(), heading)
    assert f"History: 3 {period}s" in printed_by("check", spec)
    text = printed_by("solve", spec, "--report", tmp_path / "plan.html")
    assert f"for the 3 {period}s of the history" in text
    assert f"Chosen without the last {period}," in text
    assert period == "day" or " day" not in text + (tmp_path / "plan.html").read_text("utf-8")


def test_a_plan_that_was_always_best_does_not_seem_to_lose_more_than_the_next(tmp_path):
    spec = write_study(tmp_path, ["2021", "2022", "2023"])
    table = build_ranking_table(urpm.solve(spec))
    assert [row[-1].partition(" ±")[0] for row in table.rows] == ["0", "10,000", "20,100"]
    assert "It rests on 3 years; in others, even the best plan may lose more." in table.caption
    assert "In the 3 years of the history, perfect foresight would have" in printed_by(
        "solve", spec
    )
    assert "<" not in printed_by("sweep", spec, "-p", "1,2", "--ideal")


def test_a_limit_from_few_scenarios_is_not_shown_above_a_smaller_figure():
    distances = [[1, 11], [5, 0]]
    network = urpm.from_arrays(distances=distances, weights=["U(100, 101)", 199])
    table = build_ranking_table(urpm.solve(network, 1, samples=16))
    assert table.rows[0][-1] == "0"
    assert "With rarer scenarios" in table.caption
