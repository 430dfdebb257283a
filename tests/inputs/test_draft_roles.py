"""Drafts of untidy files: each gives the right cost, and warns wherever it rests on a guess."""

import csv
import itertools
import json
import re

import numpy as np
import openpyxl
import pytest
import yaml

import urpm

RANDOM = np.random.default_rng(11)
TOWNS = ["Ash", "Birch", "Cedar", "Dale", "Elm", "Fir", "Gorse", "Holly"]
SHOPS = ["North", "South", "East", "West"]
PEOPLE = RANDOM.permutation(np.arange(20, 400))[:8]
ONES = np.ones(8)
MINUTES = RANDOM.permutation(np.arange(5, 99))[:32].reshape(8, 4)
FREIGHT = RANDOM.integers(5, 99, (8, 8)) * (1 - np.eye(8, dtype=int))  # from clients to sites
BOTH_WAYS = FREIGHT + FREIGHT.T
RENTS = RANDOM.permutation(np.arange(1000, 9000))[:8]
LAT, LON = (RANDOM.random((2, 8)) * 0.6 + [[44.2], [11.1]]).round(4)
SHOP_LAT, SHOP_LON = (RANDOM.random((2, 4)) * 0.6 + [[44.2], [11.1]]).round(4)
WINTER = RANDOM.integers(0, 20, 8)
TWINS = [*TOWNS[:5], "Cedar", *TOWNS[6:]]


def globe(lat=LAT, lon=LON, site_lat=None, site_lon=None):
    """Return the kilometres from each place to each site, which by default are the same places."""
    if site_lat is None:
        site_lat, site_lon = lat, lon
    a, b, c, d = map(np.radians, (lat[:, None], lon[:, None], site_lat, site_lon))
    half = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


def least(weights, lengths, opening=None):
    """Return the least cost of any two sites, by trying them all."""
    opening = np.zeros(lengths.shape[1]) if opening is None else opening
    plans = map(list, itertools.combinations(range(lengths.shape[1]), 2))
    return min(weights @ lengths[:, plan].min(axis=1) + opening[plan].sum() for plan in plans)


def table(header, *columns):
    return [header.split(","), *zip(*columns, strict=True)]


def matrix(corner, columns=SHOPS, body=MINUTES):
    return [[corner, *columns], *([town, *row] for town, row in zip(TOWNS, body, strict=True))]


def pairs(header):
    cells = itertools.product(range(8), range(4))
    return [header.split(","), *([TOWNS[i], SHOPS[j], MINUTES[i, j]] for i, j in cells)]


def orders(header):
    """Return a row for each town and product, which add up to `PEOPLE`."""
    amounts = [*WINTER, *(PEOPLE - WINTER)]
    return table(header, TOWNS * 2, ["red"] * 8 + ["green"] * 8, amounts)


def layer(rows, lon=LON, lat=LAT):
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(rows[0], row, strict=True)),
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for row, x, y in zip(rows[1:], lon, lat, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, default=int)


def draft(folder, files):
    """Write the files, and return the path of the spec that is drafted from them."""
    for name, rows in files.items():
        if name.endswith(".geojson"):
            (folder / name).write_text(rows)
        elif name.endswith(".xlsx"):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, sheet_rows in rows.items():
                sheet = book.create_sheet(title)
                for row in sheet_rows:
                    sheet.append(list(row))
            book.save(folder / name)
        else:
            with (folder / name).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    spec = folder / "net.yaml"
    spec.write_text(urpm.draft([folder / name for name in files], folder=folder), "utf-8")
    return spec


def cost_of(spec):
    return urpm.solve(spec, 2, ideal=False).to_dict()["plans"][0]["expected_cost"]


def warnings_of(spec):
    return [note for note in urpm.load(spec).notes if "CHOOSE" in note]


DEMAND = table("town,demand", TOWNS, PEOPLE)
PLACES = table("town,lat,lon", TOWNS, LAT, LON)
PLOTS = layer(table("site_id", SHOPS), SHOP_LON, SHOP_LAT)
TO_PLOTS = globe(LAT, LON, SHOP_LAT, SHOP_LON)
CODES = (["0101"] * 4 + ["0102"] * 4, [1, 2, 3, 4] * 2, [f"99{k}" for k in range(8)], RENTS, PEOPLE)
POINTS = [f"({lat}, {lon})" for lat, lon in zip(LAT, LON, strict=True)]
TEXTS = [f"POINT ({lon} {lat})" for lat, lon in zip(LAT, LON, strict=True)]
SEASONS = table("Bairro,Inverno,Verão,Soma", TOWNS, WINTER, PEOPLE - WINTER, PEOPLE)
EAST, NORTH = (LON * 4e4).round(), (LAT * 1e5).round()
TOWNS_ON_MAP = table("town,pop,lat,lon", TOWNS, PEOPLE, LAT, LON)
TIMES = {"minutes.csv": matrix("town")}


def with_margin(header, cells):
    return matrix("town", [*SHOPS, header], np.column_stack([MINUTES, cells]))


SETTLED = {
    "a matrix whose rows join": (
        {"towns.csv": DEMAND, "minutes.csv": matrix("town")},
        least(PEOPLE, MINUTES),
    ),
    "a matrix whose columns join": (
        {"a.csv": DEMAND, "b.csv": matrix(""), "c.csv": table("k", SHOPS)},
        least(PEOPLE, MINUTES),
    ),
    "a matrix named for its places": (
        {"a.csv": DEMAND, "towns_to_shops.csv": matrix(""), "c.csv": table("k", SHOPS)},
        least(PEOPLE, MINUTES),
    ),
    "a nearly symmetric matrix": (
        {"a.csv": DEMAND, "b.csv": matrix("", TOWNS, BOTH_WAYS * (1 + np.tri(8) / 20))},
        least(PEOPLE, BOTH_WAYS * (1 + np.tri(8) / 20)),
    ),
    "named pairs alone": ({"a.csv": pairs("client,site,km")}, least(ONES, MINUTES)),
    "pairs that join": (
        {"a.csv": DEMAND, "b.csv": pairs("Bairro,Posto,Minutos")},
        least(PEOPLE, MINUTES),
    ),
    "a census layer": (
        {"a.geojson": layer(table("TRACT,GROUP,GEOID,ALAND,pop", *CODES)), "b.geojson": PLOTS},
        least(PEOPLE, TO_PLOTS),
    ),
    "a census layer with codes named as places": (
        {"a.geojson": layer(table("zone,hub,code,cost,pop", *CODES)), "b.geojson": PLOTS},
        least(PEOPLE, TO_PLOTS),
    ),
    "a census table": (
        {"a.csv": table("COM,SEZ,code,area,pop,lat,lon", *CODES, LAT, LON), "b.geojson": PLOTS},
        least(PEOPLE, TO_PLOTS),
    ),
    "repeated names": ({"a.csv": table("Name,lat,lon", TWINS, LAT, LON)}, least(ONES, globe())),
    "repeated names and distinct demands": (
        {"a.csv": table("Hof,lat,lon,Einwohner", TWINS, LAT, LON, PEOPLE)},
        least(PEOPLE, globe()),
    ),
    "no ids in either list": (
        {
            "a.csv": table("lat,lon,pop", LAT, LON, PEOPLE),
            "b.csv": table("lat,lon", SHOP_LAT, SHOP_LON),
        },
        least(PEOPLE, TO_PLOTS),
    ),
    "well-known text": (
        {"a.csv": table("geom,pop,vans,crew", TEXTS, PEOPLE, WINTER, WINTER[::-1])},
        least(PEOPLE, globe()),
    ),
    "demand apart from its places": ({"a.csv": PLACES, "b.csv": DEMAND}, least(PEOPLE, globe())),
    "demand apart from its layer": (
        {"a.geojson": layer(table("town", TOWNS)), "b.csv": DEMAND, "c.geojson": PLOTS},
        least(PEOPLE, TO_PLOTS),
    ),
    "places beside a matrix": (
        {"a.csv": PLACES, "b.csv": DEMAND, "minutes.csv": matrix("town")},
        least(PEOPLE, MINUTES),
    ),
    "a sheet for each site": (
        {"a.csv": DEMAND}
        | {
            "b.xlsx": {s: table("To,Drive time", TOWNS, MINUTES[:, k]) for k, s in enumerate(SHOPS)}
        },
        least(PEOPLE, MINUTES),
    ),
    "pairs of numbers that are not needed": (
        {"a.csv": table("k,size,pop", TOWNS, ["100.5, 300.5"] * 8, PEOPLE), "km.csv": matrix("k")},
        least(PEOPLE, MINUTES),
    ),
    "a longer table of demand, with a total": (
        {
            "a.csv": table("k,lat,lon,n", TOWNS, LAT, LON, WINTER),
            "b.csv": [*SEASONS, ("Ivy", 1, 2, 3)],
        },
        least(PEOPLE, globe()),
    ),
    "rents under their own header": (
        {
            "a.csv": DEMAND,
            "b.csv": matrix(""),
            "sites.csv": table("k", SHOPS),
            "d.csv": table("k,rent", SHOPS[::-1], RENTS[3::-1]),
        },
        least(PEOPLE, MINUTES, RENTS),
    ),
    "a last row of totals": (
        {"a.csv": [*DEMAND, ("Total", PEOPLE.sum())], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a first row of totals": (
        {"a.csv": [TOWNS_ON_MAP[0], ("All towns", PEOPLE.sum(), 44, 11), *TOWNS_ON_MAP[1:]]},
        least(PEOPLE, globe()),
    ),
    "totals in a joined table": (
        {"a.csv": PLACES, "b.csv": [*DEMAND, ("Total", PEOPLE.sum())]},
        least(PEOPLE, globe()),
    ),
    "a subtotal under each town": (
        {"a.csv": [*DEMAND, *((f"{town} Total", size) for town, size in DEMAND[1:])], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "totals in each of two files": (
        {
            "towns_1.csv": [*DEMAND[:5], ("Total", PEOPLE[:4].sum())],
            "towns_2.csv": [DEMAND[0], *DEMAND[5:], ("Total", PEOPLE[4:].sum())],
            **TIMES,
        },
        least(PEOPLE, MINUTES),
    ),
    "a place that only sounds like a total": (
        {"a.csv": table("town,pop,lat,lon", ["All Saints", *TOWNS[1:]], PEOPLE, LAT, LON)},
        least(PEOPLE, globe()),
    ),
    "a plainer name for demand": (
        {"a.csv": table("town,households,pop", TOWNS, WINTER, PEOPLE), **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a sheet for each region": (
        {"towns.xlsx": {"Upper": TOWNS_ON_MAP[:6], "Lower": TOWNS_ON_MAP[:1] + TOWNS_ON_MAP[6:]}},
        least(PEOPLE, globe()),
    ),
    "like sheets of clients and of sites": (
        {
            "towns.xlsx": {
                "Homes": TOWNS_ON_MAP,
                "Shops": table("town,pop,lat,lon", SHOPS, [0] * 4, SHOP_LAT, SHOP_LON),
            }
        },
        least(PEOPLE, TO_PLOTS),
    ),
    "tables side by side": (
        {
            "a.xlsx": {
                "x": [
                    [*left, None, *right]
                    for left, right in itertools.zip_longest(
                        TOWNS_ON_MAP, table("shop,lat,lon", SHOPS, SHOP_LAT, SHOP_LON), fillvalue=()
                    )
                ]
            }
        },
        least(PEOPLE, TO_PLOTS),
    ),
    "a total in German": (
        {"a.csv": [*DEMAND, ("Summe", PEOPLE.sum())], **TIMES},
        least(PEOPLE, MINUTES),
    ),
}
GUESSED = {
    "points in one cell": (
        {
            "a.xlsx": {
                "x": table("#,Wo,Ladung,Wagen,Leute", range(1, 9), POINTS, PEOPLE, WINTER, WINTER)
            }
        },
        least(PEOPLE, globe()),
    ),
    "points with no ids": (
        {"a.csv": table("Local,Carga,Equipa", POINTS, PEOPLE, WINTER)},
        least(PEOPLE, globe()),
    ),
    "unnamed degrees": (
        {"a.csv": table(",V1,V2,Post", range(1, 9), LAT, LON, TOWNS)},
        least(ONES, globe()),
    ),
    "unnamed degrees, longitude first": (
        {"a.csv": table("Post,X1,X2,pop", TOWNS, LON - 130, LAT, PEOPLE)},
        least(PEOPLE, globe()),
    ),
    "unnamed degrees with two decimals": (
        {"a.csv": table("Ort,Breite,B", TOWNS, LAT.round(2), LON.round(2))},
        least(ONES, globe(LAT.round(2), LON.round(2))),
    ),
    "unnamed degrees near another file": (
        {"a.csv": table("k,V1,V2,pop", TOWNS, LON, LAT, PEOPLE), "b.geojson": PLOTS},
        least(PEOPLE, TO_PLOTS),
    ),
    "unnamed degrees and demand apart": (
        {"a.csv": table("k,V1,V2", TOWNS, LAT, LON), "b.csv": DEMAND},
        least(PEOPLE, globe()),
    ),
    "unnamed metres": (
        {"a.csv": table("k,V1,V2", TOWNS, EAST, NORTH)},
        least(ONES, np.hypot(EAST[:, None] - EAST, NORTH[:, None] - NORTH)),
    ),
    "a matrix alone, whatever its name": ({"minutes.csv": matrix("town")}, least(ONES, MINUTES)),
    "a matrix of two sites in degrees' range": (
        {"a.csv": DEMAND, "b.csv": matrix("town", SHOPS[:2], MINUTES[:, :2] / 7)},
        least(PEOPLE, MINUTES[:, :2] / 7),
    ),
    "attributes beside places": (
        {"a.csv": PLACES, "b.csv": table("k,Moradores,Renda,Carros", TOWNS, PEOPLE, RENTS, WINTER)},
        least(PEOPLE, globe()),
    ),
    "demand by season": ({"a.csv": SEASONS, "b.csv": matrix("Bairro")}, least(PEOPLE, MINUTES)),
    "demand by season, in parts": (
        {
            "z.csv": [*SEASONS, ("Elm", 1, 2, 3), ("Ash", 2, 2, 4), ("Elm", 3, 0, 3)],
            "b.csv": matrix("Bairro"),
        },
        least(PEOPLE + np.array([4, 0, 0, 0, 6, 0, 0, 0]), MINUTES),
    ),
    "orders": (
        {"a.csv": orders("Customer,Product,Tonnes"), "b.csv": matrix("Customer")},
        least(PEOPLE, MINUTES),
    ),
    "orders in another language": (
        {"a.csv": orders("Odbiorca,Towar,Ilość"), "b.csv": matrix("Odbiorca")},
        least(PEOPLE, MINUTES),
    ),
    "orders beside pairs": (
        {"a.csv": orders("Odbiorca,Towar,Ilość"), "b.csv": pairs("Odbiorca,Skład,Czas")},
        least(PEOPLE, MINUTES),
    ),
    "orders beside places": (
        {"a.csv": orders("Customer,Product,Tonnes"), "b.csv": PLACES},
        least(PEOPLE, globe()),
    ),
    "one row for each call": (
        {"a.csv": table("town", TOWNS + TOWNS[:3] * 2), "minutes.csv": matrix("town")},
        least(np.array([3, 3, 3, 1, 1, 1, 1, 1]), MINUTES),
    ),
    "a lopsided matrix": (
        {"a.csv": DEMAND, "minutes.csv": matrix("", TOWNS[::-1], FREIGHT[:, ::-1])},
        least(PEOPLE, FREIGHT),
    ),
    "a lopsided matrix of durations": (
        {
            "a.csv": DEMAND,
            "b.csv": matrix("", TOWNS, [[f"{m} min" for m in row] for row in FREIGHT]),
        },
        least(PEOPLE, FREIGHT),
    ),
    "averages that look like degrees": (
        {
            "a.csv": table("k,lat,lon,pop", TOWNS, LAT, LON, PEOPLE),
            "b.csv": table("k,age,size", TOWNS, LAT - 3, LON - 8),
        },
        least(PEOPLE, globe()),
    ),
    "a log of calls that is left out": (
        {"a.csv": PLACES, "b.csv": table("town", TOWNS + TOWNS[:3])},
        least(ONES, globe()),
    ),
    "a lopsided matrix from plants": (
        {"a.csv": DEMAND, "b.csv": matrix("Depot \\ Customer", TOWNS, FREIGHT.T)},
        least(PEOPLE, FREIGHT),
    ),
    "a lopsided matrix whose columns are named as the clients' ids": (
        {
            "a.csv": table("Mercado,demand", TOWNS, PEOPLE),
            "b.csv": matrix("Fábrica / Mercado", TOWNS, FREIGHT.T),
        },
        least(PEOPLE, FREIGHT),
    ),
    "costs and capacities in a file each": (
        {
            "demand.csv": DEMAND,
            "haul.csv": matrix("town", TOWNS, BOTH_WAYS),
            "fixed_cost.csv": table(",Small", TOWNS, RENTS),
            "limits.csv": table("Capacity (t),Small", TOWNS, [9000] * 8),
        },
        least(PEOPLE, BOTH_WAYS, RENTS),
    ),
    "costs and capacities on a sheet each": (
        {
            "a.xlsx": {
                "Kapazität": table("Werk,Klein", SHOPS, [9000] * 4),
                "Fixkosten": table("Werk,Klein", SHOPS, RENTS[:4]),
                "Bedarf": table("Ort,Menge", TOWNS, PEOPLE),
                "Tabelle4": matrix("Ort"),
            }
        },
        least(PEOPLE, MINUTES, RENTS),
    ),
    "costs of places with coordinates": (
        {
            "a.csv": table("town,lat,lon,pop", TOWNS, LAT, LON, PEOPLE),
            "fixed_costs.csv": table("town,eur", TOWNS, RENTS),
        },
        least(PEOPLE, globe(), RENTS),
    ),
    "lists that only their names tell apart": (
        {
            "homes.csv": table("id,lat,lon", SHOPS, SHOP_LAT, SHOP_LON),
            "sites.csv": table("id,lat,lon", TOWNS[:4], LAT[:4], LON[:4]),
        },
        least(ONES[:4], TO_PLOTS[:4].T),
    ),
    "costs that lack a site": (
        {"a.csv": DEMAND, "km.csv": matrix(""), "sites.csv": table("k", SHOPS)}
        | {"fixed_cost.csv": table("k,eur", SHOPS[:3], RENTS[:3])},
        least(PEOPLE, MINUTES),
    ),
    "a total that is known only by its name": (
        {"a.csv": [*DEMAND, ("Insgesamt", 9)], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a total that is known only by its sum": (
        {"a.csv": [*DEMAND, ("Razem", PEOPLE.sum())], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a total with no label": (
        {"a.csv": [*DEMAND, ("", PEOPLE.sum())], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a doubtful total in a joined table": (
        {"a.csv": PLACES, "b.csv": [*DEMAND, ("Sum", 9)]},
        least(PEOPLE, globe()),
    ),
    "a total and a footer": (
        {"a.xlsx": {"x": [*DEMAND, ("Total", PEOPLE.sum()), (), ("Source: ledger",)]}, **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a total among each town's rows": (
        {"a.csv": orders("town,kind,pop") + [(t, "Total", n) for t, n in DEMAND[1:]], **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "a pivot table": (
        {
            "a.csv": DEMAND,
            "minutes.csv": [
                *with_margin("Grand Total", MINUTES.min(axis=1)),
                ("Grand Total", *MINUTES.min(axis=0), MINUTES.min()),
            ],
        },
        least(PEOPLE, MINUTES),
    ),
    "a matrix with a named summary": (
        {"a.csv": DEMAND, "b.csv": with_margin("Nearest", MINUTES.min(axis=1))},
        least(PEOPLE, MINUTES),
    ),
    "a matrix with an unnamed summary": (
        {"a.csv": DEMAND, "minutes.csv": with_margin("Best", MINUTES.min(axis=1))},
        least(PEOPLE, MINUTES),
    ),
    "a census table beside its layer": (
        {
            "a.geojson": layer(table("GEOID,ALAND", TOWNS, RENTS)),
            "b.csv": table("GEOID,B01E,B01M,B02E", TOWNS, PEOPLE, PEOPLE[::-1], np.roll(PEOPLE, 1)),
            "c.csv": table("Clinic,lat,lon", SHOPS, SHOP_LAT, SHOP_LON),
        },
        least(PEOPLE, TO_PLOTS),
    ),
    "demand in two years": (
        {"a.csv": table("town,pop 2011,pop 2021", TOWNS, WINTER, PEOPLE), **TIMES},
        least(PEOPLE, MINUTES),
    ),
    "two lengths": (
        {
            "a.csv": DEMAND,
            "b.csv": [
                ["from", "to", "minutes", "km"],
                *([*row, 99 - row[2]] for row in pairs("")[1:]),
            ],
        },
        least(PEOPLE, MINUTES),
    ),
    "a sheet for each month": (
        {
            "demand.xlsx": {
                "Jan": table("town,demand", TOWNS, WINTER),
                "Feb": table("town,demand", TOWNS, PEOPLE - WINTER),
            },
            **TIMES,
        },
        least(PEOPLE, MINUTES),
    ),
    "a matrix with no row ids": (
        {"a.csv": table("demand", PEOPLE), "b.csv": [SHOPS, *MINUTES]},
        least(PEOPLE, MINUTES),
    ),
    "a matrix and a list from pandas": (
        {"a.csv": table(",demand", range(8), PEOPLE), "km.csv": [range(4), *MINUTES]},
        least(PEOPLE, MINUTES),
    ),
    "a square matrix from pandas": (
        {"a.csv": DEMAND, "km.csv": [range(8), *BOTH_WAYS]},
        least(PEOPLE, BOTH_WAYS),
    ),
    "a square matrix and its places from pandas": (
        {"a.csv": table(",demand", range(8), PEOPLE), "km.csv": [range(8), *BOTH_WAYS]},
        least(PEOPLE, BOTH_WAYS),
    ),
    "a matrix with unsorted numbers for ids": (
        {"b.csv": [["k", *SHOPS], *np.column_stack([RENTS, MINUTES])]},
        least(ONES, MINUTES),
    ),
    "unnamed degrees alone": ({"a.csv": table("V1,V2", LAT, LON)}, least(ONES, globe())),
    "demand that is not plain numbers": (
        {"a.csv": table("town,Bedarf", TOWNS, [f"{n} t" for n in PEOPLE]), **TIMES},
        least(ONES, MINUTES),
    ),
    "a matrix with numbered wards": (
        {"a.csv": DEMAND, "minutes.csv": with_margin("Ward", range(1, 9))},
        least(PEOPLE, MINUTES),
    ),
}
for name in ("fixed.csv", "open.csv", "current.csv", "opłaty.csv"):
    GUESSED[f"unexplained numbers in {name}"] = (
        {"a.csv": DEMAND, "km.csv": matrix("", TOWNS, BOTH_WAYS), name: table("k,v", TOWNS, RENTS)},
        least(PEOPLE, BOTH_WAYS),
    )


@pytest.mark.parametrize("name", [*SETTLED, *GUESSED])
def test_a_draft_is_right_and_warns_only_of_guesses(tmp_path, name):
    files, cost = (SETTLED | GUESSED)[name]
    spec = draft(tmp_path, files)
    assert cost_of(spec) == pytest.approx(cost, rel=1e-5), spec.read_text("utf-8")
    assert len(warnings_of(spec)) == (name in GUESSED), spec.read_text("utf-8")


@pytest.mark.parametrize("name", GUESSED)
def test_deleting_the_questions_ends_the_warning_and_changes_nothing(tmp_path, name):
    spec = draft(tmp_path, GUESSED[name][0])
    text = spec.read_text("utf-8")
    lines = text.split("\n")
    first = next(k for k, line in enumerate(lines, 1) if "CHOOSE: (role)" in line)
    assert re.search(rf"net\.yaml, lines? {first}\b.*\? .*delete", warnings_of(spec)[0])
    spec.write_text("\n".join(line for line in lines if "CHOOSE: (role)" not in line), "utf-8")
    assert not warnings_of(spec)
    assert yaml.safe_load(spec.read_text("utf-8")) == yaml.safe_load(text)


def test_solve_and_sweep_warn_of_an_open_role(tmp_path, caplog):
    spec = draft(tmp_path, {"minutes.csv": matrix("town")})
    for run in (lambda: cost_of(spec), lambda: urpm.sweep(spec, [1, 2])):
        caplog.clear()
        run()
        assert "a CHOOSE on the files' roles is not settled" in caplog.text


def test_a_lopsided_matrix_can_be_turned(tmp_path):
    spec = draft(tmp_path, {"a.csv": DEMAND, "b.csv": matrix("", TOWNS, FREIGHT.T)})
    text = spec.read_text().replace("  transpose: false\n", "")
    spec.write_text(text.replace("# transpose: true", "transpose: true"))
    assert cost_of(spec) == pytest.approx(least(PEOPLE, FREIGHT))


def test_the_other_reading_of_a_doubtful_matrix_is_offered(tmp_path):
    spec = draft(
        tmp_path, {"a.csv": PLACES, "b.csv": matrix("town", ["2021", "2022", "2023", "2024"])}
    )
    assert cost_of(spec) == pytest.approx(least(ONES, MINUTES))
    spec.write_text(
        "\n".join(re.findall(r"(?m)^# (\w+: (?:\{file.*|haversine))", spec.read_text()))
    )
    assert cost_of(spec) == pytest.approx(least(MINUTES[:, 0], globe()), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "rows", "is_guess"),
    [
        ("existing.csv", table("k", ["East"]), False),
        ("d.csv", table("k", ["East"]), True),
        ("open_hours.csv", table("k,n", ["East"], [40]), True),
    ],
)
def test_existing_sites_are_sure_only_if_name_and_ids_agree(tmp_path, name, rows, is_guess):
    spec = draft(tmp_path, {"a.csv": DEMAND, "km.csv": matrix(""), name: rows})
    network = urpm.load(spec)
    assert [network.sites.ids[site] for site in network.existing] == ["East"]
    assert bool(warnings_of(spec)) == is_guess


@pytest.mark.slow
def test_capacities_in_a_file_of_their_own_bind(tmp_path):
    limits = table("k,t", SHOPS, [9000, 1, 1, 9000])
    spec = draft(tmp_path, {"a.csv": DEMAND, "b.csv": matrix(""), "capacity.csv": limits})
    assert cost_of(spec) == pytest.approx(least(PEOPLE, MINUTES[:, [0, 3]]))


def test_a_row_of_totals_does_not_keep_a_table_from_joining(tmp_path):
    rows = [*orders("town,product,tonnes"), ("Total", "", PEOPLE.sum())]
    spec = draft(tmp_path, {"a.csv": rows, "b.csv": PLACES, "c.csv": pairs("town,mill,minutes")})
    assert yaml.safe_load(spec.read_text())["vertices"]["join"] == [{"file": "b.csv", "id": "town"}]
    assert cost_of(spec) == pytest.approx(least(PEOPLE, MINUTES))


@pytest.mark.parametrize(("header", "is_guess"), [("where", True), ("lon lat", False)])
def test_pairs_that_fit_both_orders_can_be_turned(tmp_path, header, is_guess):
    points = [f"[{lon}, {lat}]" for lon, lat in zip(LON, LAT, strict=True)]
    spec = draft(tmp_path, {"a.csv": table(f"town,pop,{header}", TOWNS, PEOPLE, points)})
    assert bool(warnings_of(spec)) == is_guess
    spec.write_text(spec.read_text().replace("# crs:", "crs:"))
    assert cost_of(spec) == pytest.approx(least(PEOPLE, globe()), rel=1e-5)


def test_sheets_that_are_only_numbered_are_not_stacked(tmp_path):
    shops = table("town,pop,lat,lon", SHOPS, [0] * 4, SHOP_LAT, SHOP_LON)
    spec = draft(tmp_path, {"a.xlsx": {"Sheet1": TOWNS_ON_MAP, "Sheet2": shops}})
    assert cost_of(spec) == pytest.approx(least(PEOPLE, TO_PLOTS), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "header", "keys"),
    [
        ("costs.csv", "shop,unit cost,closing cost", {"unit_cost": "unit cost"}),
        ("costs.csv", "shop,Closure cost,Rent", {"opening_cost": "Rent"}),
        (
            "costs.csv",
            "shop,cost per pallet,cost per year",
            {"unit_cost": "cost per pallet", "opening_cost": "cost per year"},
        ),
        ("handling_costs.csv", "shop,cost,rank", {"unit_cost": "cost"}),
        ("closing_costs.csv", "shop,cost,rank", {}),
    ],
)
def test_costs_of_other_kinds_are_not_taken_for_opening_costs(tmp_path, name, header, keys):
    costs = table(header, SHOPS, *np.arange(2 * len(SHOPS)).reshape(2, -1) ** 2 + 7)
    spec = draft(tmp_path, {"a.csv": DEMAND, "minutes.csv": matrix("town"), name: costs})
    sites = yaml.safe_load(spec.read_text("utf-8"))["sites"]
    assert {key: column for key, column in sites.items() if key.endswith("_cost")} == keys
    assert ("# closing_cost: " in spec.read_text("utf-8")) == ("clos" in (name + header).lower())
    urpm.load(spec)
