"""Published optima and reference figures. These need the benchmark data."""

import pytest
from helpers import write

import urpm


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 41))
def test_or_library(data, number):
    folder = data / "data" / "orlib"
    lines = (folder / "pmedopt.txt").read_text().splitlines()[1:]
    optima = dict(line.split() for line in lines if line.strip())
    result = urpm.solve(folder / f"pmed{number}.txt", top=1)
    assert (result.status, result.plans[0].objective) == ("optimal", int(optima[f"pmed{number}"]))


@pytest.mark.slow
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


SAN_FRANCISCO = """
vertices: {file: DATA/san-francisco/tracts.csv, id: NAME, weight: POP2000, lon: long, lat: lat}
sites: {file: DATA/san-francisco/stores.csv, id: NAME, lon: long, lat: lat}
distances:
  {file: DATA/san-francisco/distances.csv, from: DestinationName, to: name, length: distance}
"""
BRIGHTON = """
vertices: {file: DATA/brighton/demand.csv, id: LSOA, weight: demand}
distances: {file: DATA/brighton/driving.csv, layout: matrix}
"""
EXISTING_SITES = "sites: {file: DATA/brighton/sites.geojson, id: site, existing: existing}"


@pytest.mark.parametrize(
    ("spec", "p", "cost", "sites"),
    [
        (SAN_FRANCISCO, 4, 2848268129.7145, ("Store_2", "Store_11", "Store_12", "Store_15")),
        (BRIGHTON, 3, 106219187.05, ("Site 3", "Site 4", "Site 5")),
        (BRIGHTON + EXISTING_SITES, 3, 127934022.09, ("Site 1", "Site 2", "Site 3")),
        ("edges: {file: DATA/osm/Adliswil.graphml}", 5, 141678.589, None),
    ],
    ids=["San Francisco", "Brighton", "Brighton with existing sites", "Adliswil"],
)
@pytest.mark.usefixtures("either_path")
def test_real_files(data, tmp_path, spec, p, cost, sites):
    result = urpm.solve(write(tmp_path, spec.replace("DATA", str(data / "data"))), p)
    assert (result.status, result.plans[0].objective) == ("optimal", pytest.approx(cost, abs=0.005))
    assert sites in (None, result.plans[0].sites)
