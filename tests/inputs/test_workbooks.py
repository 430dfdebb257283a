"""Workbooks whose stored values are not what they seem, and durations in every form."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
import xlsxwriter

import urpm
from urpm.inputs import limits

MINUTES = [[44, 51.5], [7, 90]]
CLEAN = urpm.from_arrays(distances=MINUTES, clients=["a", "b"], sites=["X", "Y"]).fingerprint
LONG, MATRIX = "distances: {file: od.xlsx}", "distances: {file: od.xlsx, layout: matrix}"


def long(cell=lambda minutes: minutes):
    pairs = [(a, b, MINUTES[i][j]) for i, a in enumerate("ab") for j, b in enumerate("XY")]
    return [["from", "to", "length"], *([a, b, cell(minutes)] for a, b, minutes in pairs)]


def matrix(cell=lambda minutes: minutes):
    return [
        ["town", "X", "Y"],
        *([town, *map(cell, row)] for town, row in zip("ab", MINUTES, strict=True)),
    ]


def workbook(rows, *, merged=(), hidden=(), code=None):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(row)
    for area in merged:
        sheet.merge_cells(area)
    for key in hidden:
        (sheet.row_dimensions if isinstance(key, int) else sheet.column_dimensions)[
            key
        ].hidden = True
    for cell in (cell for row in sheet.iter_rows() for cell in row):
        if code and cell.data_type in "nd":
            cell.number_format = code
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, *changes):
    """The workbook with patterns replaced in its XML, as another program would have written it."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return file.getvalue()


ZEROS = (r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")
CALCULATED = ('fullCalcOnLoad="1"', "")
RESULTS = (r"<f>([\d.]+)</f>(<v ?/>|<v></v>)", r"<f>\1</f><v>\1</v>")


@pytest.mark.parametrize(("spec", "rows"), [(LONG, long), (MATRIX, matrix)])
def test_formulas_that_were_never_calculated(load, spec, rows):
    data = workbook(rows(lambda minutes: f"={minutes}"))
    for stored in (data, edited(data, ZEROS), edited(data, CALCULATED)):
        with pytest.raises(urpm.InputError, match=r"row 2, .*formula '=44' was never calculated"):
            load(spec, od_xlsx=stored)
    assert "may never have been" in load(spec, od_xlsx=edited(data, ZEROS, CALCULATED)).notes[0]
    partly = edited(data, (RESULTS[0].replace(r"[\d.]+", "44|90"), RESULTS[1]), ZEROS)
    assert "may never have been" in load(spec, od_xlsx=partly).notes[0]
    for stored in (edited(data, RESULTS), edited(data, RESULTS, CALCULATED)):
        network = load(spec, od_xlsx=stored)
        assert (network.fingerprint, network.notes) == (CLEAN, ())


def test_only_the_formulas_that_are_read_matter(load):
    rows = [["=TODAY()"], *([*row, "=1+1"] for row in long())]
    rows[1][-1] = "spare"
    assert load(LONG, od_xlsx=edited(workbook(rows), ZEROS)).fingerprint == CLEAN
    rows[2][0] = "=Towns!A1"
    with pytest.raises(urpm.InputError, match="column 'from': the formula"):
        load(LONG, od_xlsx=workbook(rows))


def test_an_error_is_not_a_blank(load):
    with pytest.raises(urpm.InputError, match="row 4, column 'length': '#DIV/0!' is not a value"):
        load(LONG, od_xlsx=workbook(long(lambda minutes: "#DIV/0!" if minutes == 7 else minutes)))


@pytest.mark.parametrize(
    ("spec", "rows", "merged"),
    [
        (LONG, long(), ["A2:A3", "A4:A5"]),
        (LONG, [long()[0], [], *long()[1:]], ["A1:A2", "B1:B2", "C1:C2"]),
        (LONG, [["from", "to", "Trip"], [None, None, "length"], *long()[1:]], ["A1:A2", "B1:B2"]),
        (MATRIX, [["Minutes"], *matrix()], ["A1:C1"]),
        (MATRIX, [["town", "Sites"], [None, "X", "Y"], *matrix()[1:]], ["A1:A2", "B1:C1"]),
        (MATRIX, [[row[0], None, *row[1:]] for row in matrix()], ["A1:B1", "A2:B2", "A3:B3"]),
    ],
)
def test_merged_cells(load, spec, rows, merged):
    network = load(spec, od_xlsx=workbook(rows, merged=merged))
    assert (network.fingerprint, network.notes) == (CLEAN, ())


def test_a_merged_distance_is_not_a_missing_pair(load, costs):
    assert costs(load(MATRIX, od_xlsx=workbook(matrix(), merged=["B2:C2"]))) == {"X": 51, "Y": 134}
    assert costs(load(MATRIX, od_xlsx=workbook(matrix(), merged=["C2:C3"]))) == {"X": 51, "Y": 103}


def test_a_merged_weight_may_be_a_total(load):
    towns = workbook([["id", "weight"], ["a", 6], ["b"]], merged=["B2:B3"])
    network = load("vertices: {file: t.xlsx}\nedges: [[a, b, 1]]", t_xlsx=towns)
    assert network.weights.mean().tolist() == [6, 6]
    assert "rows 2 to 3 share a merged weight" in network.notes[0]


def test_what_is_hidden_counts_aloud(load):
    for spec, data, words in (
        (LONG, workbook(long(), hidden=[3, 4]), "2 hidden rows (3, 4)"),
        (MATRIX, workbook(matrix(), hidden=["C"]), "1 hidden column (Y)"),
        (LONG, edited(workbook(long()), ('<row r="2"', '<row r="2" ht="0"')), "1 hidden row (2)"),
    ):
        network = load(spec, od_xlsx=data)
        (note,) = network.notes
        assert (network.fingerprint, words in note) == (CLEAN, True)
    spare = [["Title"], *([*row, "spare"] for row in long())]
    assert not load(LONG, od_xlsx=workbook(spare, hidden=[1, 20, "D"])).notes


def test_ids_read_as_they_are_shown(load):
    rows = [[], [None, "id"], [None, 7], [None, 12345]]
    spec = "vertices: {file: t.xlsx}\nedges: []"
    assert load(spec, t_xlsx=workbook(rows, code="000")).clients.ids == ("007", "12345")
    digits = edited(workbook(rows), ("<v>7<", "<v>617700169958293503<"))
    assert load(spec, t_xlsx=digits).clients.ids == ("12345", "617700169958293503")
    dated = workbook([["id"], [datetime(2024, 3, 1)], [True]])
    assert load(spec, t_xlsx=dated).clients.ids == ("2024-03-01 00:00:00", "True")


def test_cells_need_not_say_where_they_are(load):
    data = edited(workbook(long(lambda m: timedelta(minutes=m))), (r' r="[A-Z]?\d+"', ""))
    assert load(LONG, od_xlsx=data).fingerprint == CLEAN


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(load):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(urpm.InputError, match="Delete stray cells"):
        load(LONG, od_xlsx=edited(workbook(long()), ("</sheetData>", far)))


def clock(minutes):
    return time(int(minutes // 60), int(minutes % 60), int(minutes * 60 % 60))


@pytest.mark.parametrize(("spec", "rows"), [(LONG, long), (MATRIX, matrix)])
@pytest.mark.parametrize(
    ("cell", "code"),
    [
        (clock, None),
        (lambda minutes: timedelta(minutes=minutes), None),
        (lambda minutes: minutes / 1440, "[mm]:ss"),
        (lambda minutes: minutes / 1440, "h:mm AM/PM"),
        (lambda minutes: minutes / 1440, '[m] "min"'),
        (lambda minutes: minutes / 1440, '[h]" h "mm" min"'),
        (lambda minutes: minutes / 1440, "[Magenta]h:mm:00"),
        (lambda minutes: minutes / 1440, "[s].00"),
        (lambda minutes: minutes / 1440, "mmss.0"),
        (lambda minutes: minutes / 1440, "00:mm:ss"),
        (lambda minutes: minutes / 1440, "[=0]0;[h]:mm"),
        (lambda minutes: minutes / 1440, "0"),  # as pandas saves a timedelta
    ],
)
def test_a_workbooks_durations_are_minutes(load, spec, rows, cell, code):
    network = load(spec, od_xlsx=workbook(rows(cell), code=code))
    (note,) = network.notes
    assert (network.fingerprint, "read as 44 minutes" in note) == (CLEAN, True)


@pytest.mark.parametrize(
    "code",
    [
        '0.0" [min]"', '0 "[h]"', r"0\ \[\m\i\n\]", r"0.0\ \h", "0.0 [min]", "0 [m]", "0.0 [h]",
        "0.0 h", "0 min", "0mins", "#,##0 km", "0.0 km/h", "0 days", "0.0s", "hrs 0.0", "Rs.0.00",
        "General h", 'General" [m]"', "[Magenta]0.0", "0*m", "0.0;-0.0;same", "[<9]0.0 h;0 h",
    ],
)  # fmt: skip
def test_a_unit_beside_a_number_does_not_make_it_a_time(load, code):
    data = workbook(matrix(), code=code)
    for spec in (MATRIX, MATRIX.replace("}", ', decimal: ","}')):
        network = load(spec, od_xlsx=data)
        assert (network.fingerprint, network.notes) == (CLEAN, ())


def test_a_number_with_a_unit_may_be_large_small_or_negative(load):
    data = workbook([["town", "X", "Y", "Z"], ["a", 2e6, 1e-7, -1]], code="0 m")
    network = load(MATRIX.replace("}", ", unreachable: -1}"), od_xlsx=data)
    assert network.distance.lengths.mean().tolist() == [2e6, 1e-7]


@pytest.mark.parametrize("code", ["yyyy-mm-dd hh:mm:ss.000", "yyyy-mm-dd 00:00", "d/m/2020"])
def test_zeros_in_the_format_of_a_date_leave_it_a_date(load, code):
    data = workbook([["id"], [datetime(2024, 3, 1)]], code=code)
    network = load("vertices: {file: t.xlsx}\nedges: []", t_xlsx=data)
    assert network.clients.ids == ("2024-03-01 00:00:00",)


def test_a_time_keeps_its_days_and_its_sign(load):
    data = workbook([["town", "X", "Y"], ["a", 1.5, -1]], code="h:mm")
    with pytest.raises(urpm.InputError, match="`unreachable: -1`"):
        load(MATRIX, od_xlsx=data)
    assert load(MATRIX[:-1] + ", unreachable: -1}").distance.lengths.mean().tolist() == [2160]


def test_days_stay_days_where_the_spec_or_the_format_says_so(load):
    def lengths(network):
        return pytest.approx(network.distance.lengths.mean()), network.notes

    days = long(lambda minutes: minutes / 1440)
    converted = load(LONG[:-1] + ", length: 1440*length}", od_xlsx=workbook(days, code="0"))
    assert lengths(converted) == (np.ravel(MINUTES), ())
    assert lengths(load(LONG, od_xlsx=workbook(days))) == (np.ravel(MINUTES) / 1440, ())
    assert not load(LONG, od_xlsx=workbook(long(), code="0")).notes
    slow = load(LONG, od_xlsx=workbook(long(lambda minutes: 2 + minutes / 1440), code="0"))
    assert "multiply `length` by 1440" in slow.notes[0]


def csv(rows):
    return "\n".join(";".join(row) for row in rows)


@pytest.mark.parametrize(
    "cell",
    [
        lambda minutes: str(clock(minutes)),
        lambda minutes: str(timedelta(minutes=minutes)),
        lambda minutes: f"0 days {clock(minutes)}.000000",
        lambda minutes: f"PT{minutes * 60:g}S",
    ],
)
def test_durations_in_text_are_minutes(load, cell):
    network = load("distances: {file: od.csv}", od_csv=csv(long(cell)))
    assert (network.fingerprint, "44 minutes" in network.notes[0]) == (CLEAN, True)
    spread = 'distances: {file: od.csv, layout: matrix, length: "U(value, 3*value)"}'
    means = load(spread, od_csv=csv(matrix(cell))).distance.lengths.mean()
    assert means.tolist() == (2 * np.ravel(MINUTES)).tolist()


def test_durations_beside_other_cells(load):
    spec = "distances: {file: od.csv, layout: matrix}"
    network = load(spec, od_csv="id;W;X;Y;Z\na;0;NaT;1 day, 0:01:30;2 days")
    assert network.distance.lengths.mean().tolist() == [0, 1441.5, 2880]
    for cells, words in (("12;00:44:00", "plain number among"), ("44:00;1:02:00", "may be hours")):
        with pytest.raises(urpm.InputError, match=f"column 'X'.*{words}"):
            load(spec, od_csv=f"id;X;Y\na;{cells}")


SECONDS = (np.array(MINUTES) * 60).astype("m8[s]")


@pytest.mark.parametrize(
    "timedeltas",
    [SECONDS, SECONDS.astype("m8[ns]"), SECONDS.tolist(), np.ma.masked_array(SECONDS, False)],
)
def test_timedeltas_in_arrays_are_minutes(timedeltas, caplog):
    network = urpm.from_arrays(distances=timedeltas, clients=["a", "b"], sites=["X", "Y"])
    assert (network.fingerprint, "minutes" in caplog.text) == (CLEAN, True)


def test_timedeltas_in_edges_and_beside_gaps():
    edges = [(0, 1, np.timedelta64(90 * 10**9, "ns")), (1, 2, timedelta(days=1))]
    assert urpm.from_arrays(edges=edges).distance.lengths.mean().tolist() == [1.5, 1440]
    for gaps in (
        np.array([[60, "NaT"]], "m8[s]"),
        np.ma.masked_array(np.array([[60, 5]], "m8[s]"), [[False, True]]),
        [[timedelta(minutes=1), None]],
    ):
        assert urpm.from_arrays(distances=gaps).distance.lengths.mean().tolist() == [1]


def test_timedeltas_from_pandas(load, tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(SECONDS, ["a", "b"], ["X", "Y"])
    frame.to_excel(tmp_path / "od.xlsx", engine="openpyxl")
    frame.to_csv(tmp_path / "od.csv")
    for network in (
        load(MATRIX),
        load(MATRIX.replace("xlsx", "csv")),
        urpm.from_arrays(distances=frame, clients=frame.index, sites=frame.columns),
        urpm.from_arrays(distances=frame.astype(object), clients=["a", "b"], sites=["X", "Y"]),
    ):
        assert network.fingerprint == CLEAN


def test_shared_text_counts_in_every_cell_of_the_sheets_that_are_read(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("Data").write_column(0, 0, ["id", "a"])
        for title in ("Notes", "More notes"):
            book.add_worksheet(title).write_column(0, 0, ["x" * 1000] * 15)
    network = load("vertices: {file: t.xlsx, sheet: Data}\nedges: []", t_xlsx=file.getvalue())
    assert network.clients.ids == ("a",)
    with pytest.raises(urpm.InputError, match="'More notes': with its repeated text written out"):
        load("vertices: {file: t.xlsx}\nedges: []")
