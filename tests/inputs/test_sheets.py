"""Which cells of a file hold the table: its header, its `range`, and patterns of sheets."""

import io
import re

import openpyxl
import pytest

import urpm
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import item_from_python
from urpm.inputs.spec.sources.files import read_files


def workbook(sheets, change=lambda book: None):
    """Return the bytes of a workbook with these rows on each sheet, after any `change` to it."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    """Reads a file's content as the table of a section, with these keys."""

    def table(name, content, section="sites", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        keys["file"] = name
        items = item_from_python(keys, "spec").value
        return read_files(section, keys, items, tmp_path, ReadLog()).table

    return table


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (
            ["Plots", "As of,May,2024,draft", "East,North", "1,2", "3,4"],
            {"x": "East", "y": "North"},
        ),
        (["Plots", "a,b,c", "Rent,kind", "1,x", "3,y"], {"opening_cost": "U(Rent, 2*Rent)"}),
        (["Plots", "a,b,c", "x,y", "1,2", "3,4"], {}),
        (["Plots", "As of,May", "a,b,c", "1,x,2", "3,4,5"], {"capacity": "1"}),
        (["Plots", ",a,b", "0,1,2", "1,3,4"], {}),
        (["Plots", "a,b,c", "Row,a", "1,2", "3,4"], {}),
    ],
)
def test_the_header_is_found_without_a_column_of_ids(read, lines, keys, separator):
    table = read("a.csv", "\n".join(lines).replace(",", separator), id="row", **keys)
    assert table.headers == lines[-3].split(",")
    assert len(table) == 2


def test_the_sheet_is_chosen_without_a_column_of_ids(read):
    sheets = {"Notes": [["a", "b", "c"]], "Plots": [["Plots"], ["Where", "Rent"], ["1, 2", 3]]}
    assert read("a.xlsx", workbook(sheets), id="row", point="Where").headers == ["Where", "Rent"]
    with pytest.raises(urpm.InputError, match="could be on any of the sheets"):
        read("a.xlsx", workbook(sheets), id="row")


def test_one_end_of_a_pair_is_enough_to_find_the_header(read):
    text = "Times,by,car\nSite;Minutes\nNorth;5\n"
    table = read("a.csv", text, "distances", to="Site", **{"from": "row"})
    assert table.headers == ["Site", "Minutes"]


SIDE_BY_SIDE = [
    ["Last year", None, None, None, "This year"],
    ["from", "to", "length", None, "from", "to", "length"],
    ["a", "s", 1, None, "a", "s", 10],
    ["a", "t", 2, None, "a", "t", 20],
    ["b", "s", 3],
    ["b", "t", 4, None, "Total", None, 30],
]


def saved(rows, extension):
    if extension == "xlsx":
        return workbook({"Notes": [["Read me"]], "S": rows})
    lines = (";".join(str(cell or "") for cell in [*row, *[""] * 7][:7]) for row in rows)
    return "\n".join(lines)


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("A:C", {"s": 4, "t": 6}),
        ("d:a", {"s": 4, "t": 6}),
        ("A2:C", {"s": 4, "t": 6}),
        ("A1:C4", {"s": 1, "t": 2}),
        ("$E$2:$ZZ$5", {"s": 10, "t": 20}),
    ],
)
def test_a_range_picks_one_of_several_tables(load, costs, extension, cells, expected):
    spec = f"distances: {{file: a.{extension}, range: '{cells}'}}"
    assert costs(load(spec, **{f"a_{extension}": saved(SIDE_BY_SIDE, extension)})) == expected


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", 'columns 1, 5 are all named .* `range: "A:C"` or `range: "E:G"`'),
        (", range: 'E:G'", "range E:G, row 6, column 'to'"),
        (", range: 'J:K'", "range J:K: it is empty. Correct `range`"),
        (", range: 'E2:G4', header: 1", "row 1 is outside the range E2:G4"),
        (", range: E", "Give columns such as E:G"),
        (", range: 'A0:C4'", "Give columns such as E:G"),
    ],
)
def test_messages_name_the_true_cells(load, extension, keys, message):
    with pytest.raises(urpm.InputError, match=message):
        load(
            f"distances: {{file: a.{extension}{keys}}}",
            **{f"a_{extension}": saved(SIDE_BY_SIDE, extension)},
        )


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
@pytest.mark.parametrize("cells", ["C:E", "C301:E303"])
def test_a_matrix_is_found_far_down_beside_a_long_table(load, costs, extension, cells):
    rows = [["id", "weight"], *([f"c{k}", 1] for k in range(299))]
    rows += [[None, None, *row] for row in (["id", "s", "t"], ["c0", 1, 2], ["c1", 3, 4])]
    spec = f"distances: {{file: a.{extension}, layout: matrix, range: '{cells}'}}\n"
    spec += f"vertices: {{file: a.{extension}, range: 'A1:B3'}}"
    assert costs(load(spec, **{f"a_{extension}": saved(rows, extension)})) == {"s": 4, "t": 6}


def test_a_stray_separator_beside_a_range_is_refused(load):
    text = "name,people,id,weight\nAsh, Upper,5,7,1\n"
    with pytest.raises(urpm.InputError, match=r"row 2: .* has 5 cells"):
        load("vertices: {file: a.csv, range: 'C:D'}\nedges: [[7, 5, 1]]", a_csv=text)


def test_only_the_cells_in_a_range_are_checked(load, costs):
    def add_clutter(book):
        sheet = book["S"]
        sheet["G6"] = "=SUM(G3:G4)"
        sheet.merge_cells("C2:C3")  # which would move the header down, were it in the range
        sheet.row_dimensions[6].hidden = True

    data = workbook({"S": SIDE_BY_SIDE}, add_clutter)
    network = load("distances: {file: a.xlsx, range: 'E1:G4'}", a_xlsx=data)
    assert costs(network) == {"s": 10, "t": 20}
    assert not network.notes


def test_merged_cells_follow_a_range(load, costs):
    spec = "distances: {file: a.xlsx, range: 'E1:G4'}"
    within = workbook({"S": SIDE_BY_SIDE}, lambda book: book["S"].merge_cells("E3:E4"))
    assert costs(load(spec, a_xlsx=within)) == {"s": 10, "t": 20}
    across = workbook({"S": SIDE_BY_SIDE}, lambda book: book["S"].merge_cells("C3:E3"))
    with pytest.raises(urpm.InputError, match="the merged cell C3:E3 starts outside"):
        load(spec, a_xlsx=across)


def test_days_from_pandas_are_told_by_the_formats_in_the_range(load, costs):
    def format_as_whole(book):
        book["S"]["C2"].number_format = "0"

    header = ["from", "to", "length"]
    data = workbook({"S": [header, ["a", "s", 0.125], header, ["a", "s", 0.125]]}, format_as_whole)
    assert costs(load("distances: {file: a.xlsx, range: 'A1:C2'}", a_xlsx=data)) == {"s": 180}
    assert costs(load("distances: {file: a.xlsx, range: 'A3:C4'}")) == {"s": 0.125}


DEPOTS = {
    "Depot N": [["Times from the north"], ["Town", "Minutes"], ["a", 1], ["b", 2]],
    "Blank": [],
    "depot S": [["minutes", "Town", "Note"], [30, "b"], [40, "a", "slow"]],
}
BY_SHEET = "distances: {file: %s, sheet: '%s', from: Town, to: sheet, length: Minutes}"


@pytest.mark.parametrize("pattern", ["*", "DEPOT *", "depot ?", "[!b]*"])
def test_the_sheets_that_match_are_stacked_under_their_names(load, costs, pattern):
    network = load(BY_SHEET % ("a.xlsx", pattern), a_xlsx=workbook(DEPOTS))
    assert costs(network) == {"Depot N": 3, "depot S": 70}
    assert not [note for note in network.notes if "sheet" in note]


def test_the_names_of_sheets_are_never_an_unused_column(load):
    sheets = {"N": [["id", "x", "y"], ["a", 0, 0]], "S": [["id", "x", "y"], ["b", 3, 4]]}
    network = load(
        "metric: euclidean\nvertices: {file: a.xlsx, sheet: '*'}", a_xlsx=workbook(sheets)
    )
    assert network.clients.columns.texts("sheet") == ("N", "S")
    assert not network.notes and not network.unused_columns


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ([["Made in May"], ["Speed", 50]], "sheet 'More' was left out"),
        ([["Town", "Minutes"]], "sheet 'More' has no rows under its header"),
    ],
)
def test_a_sheet_that_adds_no_rows_gets_a_note(load, costs, rows, note):
    network = load(BY_SHEET % ("a.xlsx", "*"), a_xlsx=workbook({"More": rows} | DEPOTS))
    assert costs(network) == {"Depot N": 3, "depot S": 70}
    assert note in network.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Twon", "Minutes"], ["a", 1]], "sheet 'More': there is no column 'Town'"),
        ([["Town", "Total"], ["a", 1]], "sheet 'More': there is no column 'Minutes'"),
        ([[], ["Town", "Minutes"], ["a", "far"]], "sheet 'More', row 3, column 'Minutes': 'far'"),
        ([["Town", "Minutes"], ["a", "=1+1"]], "sheet 'More', row 2, .* never calculated"),
    ],
)
@pytest.mark.parametrize("file", ["a.xlsx", "'*.xlsx'"])
def test_a_faulty_sheet_is_named(load, rows, message, file):
    with pytest.raises(urpm.InputError, match=f"a.xlsx, {message}"):
        load(
            BY_SHEET % (file, "*"),
            a_xlsx=workbook(DEPOTS | {"More": rows}),
            b_xlsx=workbook({"W": DEPOTS["Depot N"]}),
        )


def test_a_hidden_sheet_counts_with_a_note(load, costs):
    data = workbook(DEPOTS, lambda book: setattr(book["depot S"], "sheet_state", "hidden"))
    network = load(BY_SHEET % ("a.xlsx", "*"), a_xlsx=data)
    assert len(costs(network)) == 2
    assert "sheet 'depot S' is hidden" in network.notes[0]


def test_a_real_column_called_sheet_is_kept(load, costs):
    data = workbook({"N": [["Town", "Sheet", "Minutes"], ["a", "s", 5]]})
    network = load(BY_SHEET % ("a.xlsx", "*"), a_xlsx=data)
    assert costs(network) == {"s": 5}
    assert "its own column `sheet`" in network.notes[0]


def test_a_pattern_must_match(load):
    with pytest.raises(urpm.InputError, match=r"no sheet matches 'Site\*'. The sheets are Depot N"):
        load(BY_SHEET % ("a.xlsx", "Site*"), a_xlsx=workbook(DEPOTS))


def test_an_exact_name_comes_before_a_pattern(read, monkeypatch):
    monkeypatch.setattr("openpyxl.workbook.child.INVALID_TITLE_REGEX", re.compile("$^"))
    data = workbook({"a1": [["id"], ["first"]], "a[1]": [["id"], ["second"]]})
    assert read("a.xlsx", data, sheet="a[1]").cells.tolist() == [["second"]]


def test_patterns_of_files_and_sheets_go_with_a_range(load, costs):
    def book(*titles):
        rows = [["Town", None, "Town", "Minutes"], ["z", None, "a", len(titles)]]
        return workbook(dict.fromkeys(titles, rows))

    spec = (BY_SHEET % ("'*.xlsx'", "*")).replace("}", ", range: 'C:D'}")
    assert costs(load(spec, a_xlsx=book("N", "S"), b_xlsx=book("W"))) == {"N": 2, "S": 2, "W": 1}


def test_a_matrix_may_be_split_over_sheets(load, costs):
    spec = "distances: {file: a.xlsx, sheet: '*', layout: matrix%s}"
    by_rows = {"N": [["id", "s", "t"], ["a", 1, 2]], "S": [["id", "t", "s"], ["b", 30, 40]]}
    assert costs(load(spec % "", a_xlsx=workbook(by_rows))) == {"s": 41, "t": 32}
    one_each = {"a": [["s", "t"], [1, 2]], "b": [["s", "t"], [40, 30]]}
    assert costs(load(spec % ", from: sheet", a_xlsx=workbook(one_each))) == {"s": 41, "t": 32}
