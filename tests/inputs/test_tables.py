"""Tables as people really save them give the clean network, or a message that says why not."""

import contextlib
import csv
import io
import json

import openpyxl
import pytest
from helpers import write
from hypothesis import given, settings
from hypothesis import strategies as st

import urpm
from urpm.inputs import limits

TOWNS = [["id", "weight"], ["007", "1200.5"], ["Zürich", "30"], ["060750479.01", "4000"]]
TRIPS = [["from", "to", "length"]] + [
    [town, site, f"{3 * i + j}.25"]
    for i, (town, _) in enumerate(TOWNS[1:])
    for j, site in enumerate("AB")
]
MATRIX = [["", "A", "B"]] + [
    [town, f"{3 * i}.25", f"{3 * i + 1}.25"] for i, (town, _) in enumerate(TOWNS[1:])
]
CLEAN = urpm.from_arrays(
    distances=[[0.25, 1.25], [3.25, 4.25], [6.25, 7.25]],
    weights=[1200.5, 30, 4000],
    clients=[town for town, _ in TOWNS[1:]],
    sites=list("AB"),
)


def dump(rows, separator=",", end="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


def numbers(rows, change):
    """Change the cells that hold quantities."""
    first = 2 if rows[0][0] == "from" else 1
    return [rows[0]] + [row[:first] + [change(cell) for cell in row[first:]] for row in rows[1:]]


def german(cell):
    return f"{float(cell):,.2f}".translate(str.maketrans(",.", ".,"))


def workbook(rows, *, as_numbers=False, before=()):
    book = openpyxl.Workbook()
    for title, sheet_rows in [*before, ("Data", rows)]:
        sheet = book.create_sheet(title)
        for row in sheet_rows:
            sheet.append([float(c) if as_numbers and c[:1].isdigit() else c for c in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "byte-order mark": lambda rows: dump(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: dump(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: dump(rows).encode("utf-16-be"),
    "cp1252": lambda rows: dump(rows).encode("cp1252"),
    "decomposed accents": lambda rows: dump(rows).replace("ü", "u\u0308"),
    "old Mac line ends": lambda rows: dump(rows, end="\r"),
    "doubled line ends": lambda rows: dump(rows, end="\r\r\n"),
    "all quoted": lambda rows: dump(rows, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "decimal commas": lambda rows: dump(numbers(rows, lambda c: c.replace(".", ",")), ";"),
    "German thousands": lambda rows: dump(numbers(rows, german), ";"),
    "English thousands": lambda rows: dump(numbers(rows, lambda c: f"{float(c):,.2f}")),
    "spaced thousands": lambda rows: dump(
        numbers(rows, lambda c: german(c).replace(".", "\u202f")), ";"
    ),
    "sep line": lambda rows: "sep=|\n" + dump(rows, "|"),
    "title": lambda rows: "Figures; for 2026, final\n\n" + dump(rows, ";"),
    "padded title": lambda rows: dump([["Figures"] + [""] * (len(rows[0]) - 1), *rows]),
    "empty rows and columns": lambda rows: dump([[], *(["", *row, ""] for row in rows), ["", ""]]),
    "index column": lambda rows: dump([[k - 1 if k else "", *row] for k, row in enumerate(rows)]),
    "stray spaces": lambda rows: dump([[f" {cell}\xa0" for cell in row] for row in rows]),
    "header case": lambda rows: dump([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "other row order": lambda rows: dump([rows[0], *rows[:0:-1]]),
    "guarded ids": lambda rows: dump(
        [[f'="{c}"' if c == "007" else c for c in row] for row in rows]
    ),
    "workbook": workbook,
    "workbook with notes": lambda rows: workbook(
        [["Title"], [], *rows], before=[("Notes", [["Hi"]])]
    ),
}


def load(folder, towns=TOWNS, trips=TRIPS, *, vertices="", distances="", more=""):
    names = []
    for stem, content in (("towns", towns), ("trips", trips)):
        content = dump(content) if isinstance(content, list) else content
        names.append(
            write(folder, content, stem + (".xlsx" if content[:2] == b"PK" else ".csv")).name
        )
    spec = f"vertices: {{file: {names[0]}, {vertices}}}\n"
    spec += f"distances: {{file: {names[1]}, {distances}}}\n"
    return urpm.load(write(folder, spec + more))


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_clean_network(tmp_path, form):
    save = FORMS[form]
    for network in (
        load(tmp_path, towns=save(TOWNS)),
        load(tmp_path, trips=save(TRIPS)),
        load(tmp_path, trips=save(MATRIX), distances="layout: matrix"),
    ):
        assert network.fingerprint == CLEAN.fingerprint


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_saved_forms_of_the_spec(tmp_path, encoding, end):
    text = "---\n# Größe\n\nvertices:  \n\xa0 Zürich:\xa02\n  007: 1\nedges: [[ 007 , Zürich, 3]]\n"
    network = urpm.load(write(tmp_path, text.replace("\n", end).encode(encoding)))
    assert (network.clients.ids, network.weights.mean().tolist()) == (("007", "Zürich"), [1, 2])


def test_ids_stored_as_numbers_are_matched_aloud(tmp_path):
    network = load(tmp_path, trips=workbook(TRIPS, as_numbers=True))
    assert network.fingerprint == CLEAN.fingerprint
    assert "'7' was taken for '007'" in network.notes[0]


def test_a_code_page_can_be_named(tmp_path):
    towns = dump(TOWNS).replace("Zürich", "Москва")
    trips = dump(TRIPS).replace("Zürich", "Москва")
    assert (
        "Москва"
        in load(tmp_path, towns.encode("cp1251"), trips, vertices="encoding: cp1251").clients.ids
    )


def test_an_ambiguous_number_needs_the_decimal_key(tmp_path):
    towns = "id;weight\n007;1.200\nZürich;30\n060750479.01;4.000\n"
    with pytest.raises(urpm.InputError, match=r"row 2, column 'weight': '1\.200' .* `decimal"):
        load(tmp_path, towns)
    for mark, total in ((",", 5230), (".", 35.2)):
        assert load(
            tmp_path, towns, vertices=f"decimal: '{mark}'"
        ).weights.mean().sum() == pytest.approx(total)


def test_a_transposed_matrix_is_recognised(tmp_path):
    turned = [list(row) for row in zip(*MATRIX, strict=True)]
    network = load(tmp_path, trips=turned, distances="layout: matrix")
    assert (network.fingerprint, "transposed" in network.notes[0]) == (CLEAN.fingerprint, True)
    assert not load(tmp_path, trips=turned, distances="layout: matrix, transpose: true").notes


def test_a_matrix_may_have_its_ids_anywhere_and_its_header_in_any_case(tmp_path):
    moved = [["a", "b", "town"], *([*row[1:], row[0]] for row in MATRIX[1:])]
    network = load(
        tmp_path, trips=moved, distances="layout: matrix, from: town", more="sites: [A, B]"
    )
    assert network.fingerprint == CLEAN.fingerprint


def test_one_sheet_may_hold_the_weights_and_the_matrix(tmp_path):
    write(
        tmp_path,
        dump([[*town, *row[1:]] for town, row in zip(TOWNS, MATRIX, strict=True)]),
        "all.csv",
    )
    spec = "vertices: {file: all.csv}\ndistances: {file: all.csv, layout: matrix}"
    assert urpm.load(write(tmp_path, spec)).fingerprint == CLEAN.fingerprint


def test_a_matrix_whose_rows_may_lack_ids_says_so(tmp_path):
    write(tmp_path, "A,B,C\n1,2,3\n4,5,6\n", "m.csv")
    notes = urpm.load(write(tmp_path, "distances: {file: m.csv, layout: matrix}")).notes
    assert "under 'A' were read as the clients' ids" in notes[0]


def test_a_gap_in_a_square_matrix_is_not_filled_from_its_reverse(tmp_path):
    square = ",a,b,c\na,,NaN,5\nb,1,0,2\nc,6,3,0\n"
    network = load(tmp_path, "id\na\nb\nc\n", square, distances="layout: matrix")
    assert [plan.sites for plan in urpm.solve(network, 1).plans] == [("a",), ("c",)]


def test_a_workbooks_true_numbers_are_never_reread_as_text(tmp_path):
    towns = workbook([TOWNS[0], ["007", 1.234], ["Zürich", "2,5"], [TOWNS[3][0], 1]])
    with pytest.raises(urpm.InputError, match="decimal comma, but"):
        load(tmp_path, towns)
    assert load(tmp_path, towns, vertices="decimal: ','").weights.mean().sum() == pytest.approx(
        4.734
    )


@pytest.mark.parametrize("blank", ["", "NULL", "NaN", "#N/A"])
def test_a_blank_distance_is_a_missing_pair_counted_aloud(tmp_path, blank):
    network = load(
        tmp_path,
        trips=[*TRIPS[:-1], [*TRIPS[-1][:2], blank]],
        distances="length: 'U(length, 2*length)'",
    )
    assert "1 of 6 client-site pairs is missing (1 blank)" in network.notes[0]
    assert [plan.sites for plan in urpm.solve(network, 1).plans] == [("A",)]


def test_a_code_for_no_route_is_noticed_and_can_be_declared(tmp_path):
    trips = [*TRIPS[:-1], [*TRIPS[-1][:2], "9999"]]
    assert "`unreachable: 9999`" in load(tmp_path, trips=trips).notes[0]
    assert (
        "1 marked unreachable"
        in load(tmp_path, trips=trips, distances="unreachable: 9999").notes[0]
    )


def test_values_from_columns_and_from_cells_agree(tmp_path):
    towns = [["id", "Low (t)", "high"], *([town, 2, 8] for town, _ in TOWNS[1:])]
    built = load(tmp_path, towns, vertices="weight: Z(low (t), 3, 0.5*high)")
    cells = load(
        tmp_path, 'id;weight\n007;Z(2, 3, 4)\nZürich;"z(2;3,0;4)"\n060750479.01;Z(2,3,4)\n'
    )
    assert built.fingerprint == cells.fingerprint
    assert [(group.name, group.params.shape) for group in built.weights.groups] == [
        ("zigzag", (3, 3))
    ]


def test_separate_files_may_reuse_ids_for_different_places(tmp_path):
    write(tmp_path, "id,existing\n1,No\n2,TRUE\n", "sites.csv")
    trips = "from,to,length\n1,2,5\n2,2,7\n"
    network = load(tmp_path, "id\n1\n2\n", trips, more="sites: {file: sites.csv}")
    assert (len(network.distance.client), network.existing) == (2, (1,))
    assert urpm.solve(network, 2).plans[0].objective == 12


def test_a_triangle_among_the_same_places_is_mirrored(tmp_path):
    network = load(
        tmp_path, "id\na\nb\nc\n", ",a,b,c\na,,1,4\nb,,,2\nc,,,\n", distances="layout: matrix"
    )
    assert [plan.objective for plan in urpm.solve(network, 1).plans] == [3, 5, 6]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"towns": [*TOWNS, ["x", ""]]}, "towns.csv, row 5, column 'weight': '' is empty"),
        ({"towns": [*TOWNS, ["x", "12 kg"]]}, "row 5, column 'weight': '12 kg' is not a value"),
        ({"towns": [*TOWNS, ["x", "1,5"]]}, "decimal comma, but .*row 2.* decimal point"),
        ({"towns": [*TOWNS, ["", "1"]]}, "row 5, column 'id': the id is empty"),
        ({"towns": [*TOWNS, ["007", "1"]]}, "row 5, column 'id': .*repeated from .*row 2"),
        ({"towns": dump(TOWNS) + "x,L(1, 2)\n"}, "row 5: .* has 3 cells"),
        ({"towns": dump(TOWNS) + '"x,1\ny,2\n'}, "row 5: a quotation mark"),
        (
            {"towns": "id,weight,Weight \n007,1,2\n", "vertices": "weight: WEIGHT"},
            "columns 2, 3 are all named",
        ),
        ({"towns": [*TOWNS, ["Total", "5230.5"]]}, "row 5, column 'id': 'Total' looks like a sum"),
        ({"trips": TRIPS[:1]}, "trips.csv: there are no rows"),
        ({"trips": [*TRIPS, ["007", "C", "Inf"]]}, "add `unreachable: Inf`"),
        ({"towns": ""}, "towns.csv: it is empty"),
        ({"towns": b"PK\3\4junk"}, "not a readable workbook"),
        ({"towns": workbook([*TOWNS, ["x", "=1+1"]])}, "sheet 'Data', row 5, .*'=1\\+1'"),
        ({"towns": workbook(TOWNS, before=[("Old", TOWNS)])}, "sheets Old, Data. .*`sheet:`"),
        ({"towns": workbook(TOWNS), "vertices": "sheet: Dta"}, "Did you mean 'Data'"),
        ({"vertices": "weight: wieght"}, "no column 'wieght'. Did you mean 'weight'"),
        (
            {"vertices": "weight: 'L(weight, 100)'"},
            r"row 2, column 'weight': .*\(1200.5, 100\).*out of order",
        ),
        ({"vertices": "weight: '__import__(1)'"}, "line 1: .*unknown distribution"),
        ({"vertices": "wieght: a"}, "line 1: 'wieght' is not a key"),
        ({"vertices": "encoding: klingon"}, "not an encoding"),
        (
            {"vertices": "existing: weight"},
            "row 2, column 'weight': '1200.5' says neither yes nor no",
        ),
        ({"trips": [*TRIPS, ["Zurich", "A", "1"]]}, "trips.csv, row 8, column 'from': .*'Zürich'"),
        ({"trips": [*TRIPS, ["7", "A", "1"]]}, "row 8, column 'from': '7' is not a vertex"),
        ({"trips": [*TRIPS, ["007", "A", "1"]]}, "row 8.*another length than at .*row 2"),
        ({"trips": [*TRIPS, ["007", "C", "-1"]]}, "row 8, column 'length': '-1' is negative"),
        ({"trips": workbook([*TRIPS, ["007", "C", "=1+1"]])}, "row 8, .*'=1\\+1'"),
        ({"distances": "from: to, to: from"}, "swap `from` and `to`"),
        (
            {"trips": "id,A,B,\n007,5,6,x\nZürich,7,8,\n", "distances": "layout: matrix"},
            "column 4: the site's id is empty",
        ),
        (
            {"trips": "id,A,,B\n007,5,1,6\n", "distances": "layout: matrix"},
            "column 3: the site's id is empty",
        ),
        ({"trips": "0,1.5\n1.5,0\n", "distances": "layout: matrix"}, "no labels"),
        ({"trips": "id,A,B\n007,5,6,5\n", "distances": "layout: matrix"}, "has 4 cells"),
        ({"trips": MATRIX}, "add `layout: matrix`"),
        ({"trips": [*MATRIX, ["007", 1, 2]], "distances": "layout: matrix"}, "'007' is repeated"),
        ({"more": "sites: [A]"}, "row 3, column 'to': 'B' is not a site"),
        ({"more": "sites: {file: town.csv}"}, "no such file. Did you mean 'towns.csv'"),
    ],
)
def test_faults_name_their_place(tmp_path, files, words):
    with pytest.raises(urpm.InputError, match=words):
        load(tmp_path, **files)


def test_limits_refuse_with_the_numbers(tmp_path, monkeypatch):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(40)
    )
    for text, words in ((bomb, "limit is 2,000,000"), ("p: " + "[" * 500, "more than 32 deep")):
        with pytest.raises(urpm.InputError, match=words):
            urpm.load(write(tmp_path, text))
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 10**6)
    with pytest.raises(urpm.InputError, match="1,001 MB, and the limit is 1,000 MB"):
        urpm.load(tmp_path / "huge.yaml")
    with pytest.raises(urpm.InputError, match="GB of memory"):
        urpm.solve(urpm.from_arrays(distances=[["U(1, 2)"] * 30]), 9, top=10**5, samples=10**7)


PIECES = [*'0123456789,;.\t\n\r"\' ()=*-e+[]{}:&#é\0\ufeff', "id", "weight", "from", "to", "length",
          "L(", "belief(", "observed(", "nan", "1e400", "A", "007", "sep=", "\n007,A,"]  # fmt: skip
JUNK = st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join)


def reads_or_explains(read):
    with contextlib.suppress(urpm.InputError):
        network = read()
        for values in (network.weights, network.distance.lengths):
            assert (values.mean() >= 0).all()
            assert (values.mean() < float("inf")).all()


@pytest.mark.slow
@settings(max_examples=settings().max_examples * 5)
@given(JUNK, st.sampled_from(["", "id,weight\n", "from,to,length\n", ",A,B\n", "id;weight\n007;"]))
def test_arbitrary_text_gives_a_network_or_a_clear_error(tmp_path, junk, header):
    reads_or_explains(lambda: urpm.from_arrays(distances=[[junk]]))
    reads_or_explains(lambda: load(tmp_path, vertices=f"weight: {json.dumps(junk)}"))
    reads_or_explains(lambda: load(tmp_path, towns=header + junk))
    reads_or_explains(lambda: load(tmp_path, trips=header + junk))
    reads_or_explains(lambda: load(tmp_path, trips=header + junk, distances="layout: matrix"))
    reads_or_explains(lambda: urpm.load(write(tmp_path, f"edges: [[a, b, {junk}]]")))
    reads_or_explains(lambda: urpm.load(write(tmp_path, junk)))
