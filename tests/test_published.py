"""Published optima and reference figures. These need the benchmark data."""

import pytest

import urpm


@pytest.mark.parametrize("number", range(1, 41))
def test_or_library(data, number):
    folder = data / "data" / "orlib"
    optima = dict(
        line.split()
        for line in (folder / "pmedopt.txt").read_text().splitlines()[1:]
        if line.strip()
    )
    result = urpm.solve(folder / f"pmed{number}.txt", top=1)
    assert (result.status, result.plans[0].objective) == ("optimal", int(optima[f"pmed{number}"]))


@pytest.mark.parametrize(
    ("name", "ideal", "best", "area"),
    [("mixed-100.yaml", 47232, 48132, 900), ("mixed-300.yaml", 78368, 79557, 1189)],
)
def test_generated_networks(data, name, ideal, best, area):
    result = urpm.solve(data / "networks" / name, samples=1024 if "100" in name else 256)
    assert result.status == "optimal"
    assert result.ideal.expected_cost == pytest.approx(ideal, rel=0.002)
    assert result.plans[0].expected_cost == pytest.approx(best, rel=0.002)
    assert result.plans[0].area == pytest.approx(area, rel=0.05)
