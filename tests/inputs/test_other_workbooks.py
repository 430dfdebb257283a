"""The same sheets as .ods, .xls and .xlsb, each built here from its format's records."""

import io
import struct
import zipfile
from typing import NamedTuple

import pytest

import urpm
from urpm.inputs import limits
from urpm.inputs.formats.workbooks.compound_file import read_stream
from urpm.inputs.formats.workbooks.workbook import sheet_titles

MINUTES = [[44, 90.5], [7, 1590]]
CLEAN = urpm.from_arrays(distances=MINUTES, clients=["a", "b"], sites=["X", "Y"]).fingerprint
UNIT_LABELS = ['0.0" [min]"', r"0.0\ \h", "0.0 h", "0 min"]
CODES = ["General", "[h]:mm:ss", "000", "0", "mm:ss", *UNIT_LABELS]


class Number(NamedTuple):
    value: float
    code: str = "General"


class Error(NamedTuple):
    text: str
    code: int


class Shared(NamedTuple):
    """A cell that holds one of `SHARED_TEXTS`."""

    position: int


SHARED_TEXTS = ["é€" * 20, "x" * 300]


def matrix(cell=Number):
    body = ([name, *map(cell, row)] for name, row in zip("ab", MINUTES, strict=True))
    return [["town", "X", "Y"], *body]


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods_of(tables, **parts):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    content = (
        f"<office:document-content><office:body>{tables}</office:body></office:document-content>"
    )
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content} | parts
    )


def ods_cell(cell, more_attributes=""):
    """Return the XML of one cell, which also has a comment that must not be read."""
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, str):
        attributes = 'office:value-type="string"'
        shown = cell
    elif isinstance(cell, Error):
        attributes = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
        attributes += ' calcext:value-type="error"'
        shown = cell.text
    elif ":" in cell.code:
        minutes, seconds = divmod(round(cell.value * 86400), 60)
        clock = f"PT{minutes // 60:02}H{minutes % 60:02}M{seconds:02}S"
        attributes = f'office:value-type="time" office:time-value="{clock}"'
        shown = "00:00"
    else:
        attributes = f'office:value-type="float" office:value="{cell.value}"'
        shown = cell.value if cell.code == "General" else f"{cell.value:0{len(cell.code)}.0f}"
        shown = f"{cell.value} min" if cell.code in UNIT_LABELS else shown
    comment = "<office:annotation><text:p>Checked</text:p></office:annotation>"
    content = f"{comment}<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}{more_attributes}>{content}</table:table-cell>"


def ods(sheets, merged=None, hidden_row=None, hidden_column=None):
    """Return an .ods file of these rows by title. `merged` is (top, bottom, left, right)."""
    tables = ""
    hide = ' table:visibility="collapse"'
    for title, rows in sheets.items():
        tables += f'<table:table table:name="{title}">'
        tables += "".join(f"<table:table-column{hide * (k == hidden_column)}/>" for k in range(9))
        for i, row in enumerate(rows):
            tables += f"<table:table-row{hide * (i == hidden_row)}>"
            for j, cell in enumerate(row):
                spans = ""
                if merged and (i, j) == (merged[0], merged[2]):
                    spans = f' table:number-rows-spanned="{merged[1] - i + 1}"'
                    spans += f' table:number-columns-spanned="{merged[3] - j + 1}"'
                tables += ods_cell(cell, spans)
            tables += '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
        tables += '<table:table-row table:number-rows-repeated="1048000">'
        tables += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
        tables += "</table:table>"
    return ods_of(tables)


def xls(sheets, merged=None, hidden_row=None, hidden_column=None):
    """Return an .xls file of these rows by title. `xls_markup.py` names the types of records."""

    def record(kind, form="", *values, tail=b""):
        body = struct.pack("<" + form, *values) + tail
        return struct.pack("<HH", kind, len(body)) + body

    def wide(text):
        return b"\1" + text.encode("utf-16-le")

    bodies = []
    for rows in sheets.values():
        body = record(0x809, "HH12x", 0x600, 0x10)
        if hidden_column is not None:
            body += record(0x7D, "6H", hidden_column, hidden_column, 2000, 0, 1, 0)
        if hidden_row is not None:
            body += record(0x208, "6HI", hidden_row, 0, 3, 255, 0, 0, 0x120)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell == "=":  # as xlwt writes a formula: here the number 1, never calculated
                    body += record(6, "3HQ6xHBH", i, j, 0, 0xFFFF000000000003, 3, 0x1E, 1)
                elif isinstance(cell, str):
                    body += record(0x204, "4H", i, j, 0, len(cell), tail=wide(cell))
                elif isinstance(cell, Shared):
                    body += record(0xFD, "3HI", i, j, 0, cell.position)
                elif isinstance(cell, Error):
                    body += record(0x205, "3HBB", i, j, 0, cell.code, 1)
                elif cell and isinstance(cell.value, int):
                    body += record(0x27E, "3Hi", i, j, CODES.index(cell.code), cell.value * 4 + 2)
                elif cell:
                    body += record(0x203, "3Hd", i, j, CODES.index(cell.code), cell.value)
        bodies.append(body + (record(0xE5, "5H", 1, *merged) if merged else b"") + record(0x0A))
    stream = record(0x809, "HH12x", 0x600, 5) + record(0x42, "H", 1200)
    for k, code in enumerate(CODES):
        stream += record(0x41E, "HH", 164 + k, len(code), tail=wide(code))
    stream += b"".join(record(0xE0, "HH16x", 0, 164 + k) for k in range(len(CODES)))
    # The first text has a run of one font. The second goes on in another record, in narrow form.
    first, second = SHARED_TEXTS
    texts = struct.pack("<HBH", len(first), 9, 1) + first.encode("utf-16-le") + bytes(4)
    texts += struct.pack("<H", len(second)) + wide(second[:10])
    stream += record(0xFC, "II", 2, 2, tail=texts) + record(0x3C, "B", 0, tail=second[10:].encode())
    sheet_offset = len(stream) + sum(12 + 2 * len(title) for title in sheets) + 4
    for title, body in zip(sheets, bodies, strict=True):
        stream += record(0x85, "IHB", sheet_offset, 0, len(title), tail=wide(title))
        sheet_offset += len(body)
    return compound((stream + record(0x0A) + b"".join(bodies)).ljust(4096, b"\0"))


def compound(stream, name="Workbook"):
    """Return a compound file: eight sectors of the stream, their table, and the directory."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        stored_name = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBB3I36xIQ", stored_name, len(stored_name), kind, 1, free, free, child, start, size
        )

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 0x3E, 3, 0xFFFE, 9, 6)
    head += struct.pack("<118I", 0, 1, 9, 0, 4096, end, 0, end, 0, 8, *[free] * 108)
    table = struct.pack("<128I", *range(1, 8), end, 0xFFFFFFFD, end, *[free] * 118)
    directory = entry("Root Entry", 5, 1, end, 0) + entry(name, 2, free, 0, len(stream))
    return head + stream + table + directory.ljust(512, b"\0")


def test_a_short_stream_is_read_from_the_mini_stream():
    """A compound file keeps a stream under its cutoff in sectors of 64 bytes, in any order."""
    end = 0xFFFFFFFE
    mini_stream = (b"b" * 64 + b"a" * 64).ljust(3584, b"\0")  # this fills sectors 0 to 6
    mini_table = struct.pack("<2I", end, 0).ljust(512, b"\xff")  # and this sector 7
    data = bytearray(compound(mini_stream + mini_table))
    struct.pack_into("<I", data, 60, 7)  # the header's first sector of the mini table
    directory = len(data) - 512
    struct.pack_into("<I", data, directory + 116, 0)  # the root's first sector
    struct.pack_into("<II", data, directory + 128 + 116, 1, 70)  # the stream's start and length
    assert read_stream(bytes(data), "WORKBOOK") == b"a" * 64 + b"b" * 6
    assert read_stream(bytes(data), "Book") is None


def xlsb(sheets, merged=None, hidden_row=None, hidden_column=None):
    """Return an .xlsb file of these rows by title. `xlsb_markup.py` names the main records."""

    def record(kind, form="", *values, tail=b""):
        body = struct.pack("<" + form, *values) + tail
        return varint(kind) + varint(len(body)) + body

    def varint(number):
        return bytes([number] if number < 128 else [number % 128 + 128, number // 128])

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    parts = {}
    book = record(131) + record(153, "12x") + record(143)
    related = '<Relationship Id="s" Type="t/styles" Target="styles.bin"/>'
    for k, (title, rows) in enumerate(sheets.items()):
        book += record(156, "II", 0, k + 1, tail=wide(f"r{k}") + wide(title))
        related += f'<Relationship Id="r{k}" Type="t/worksheet" Target="worksheets/{k}.bin"/>'
        body = record(129) + record(148, "4I", 0, len(rows), 0, 9)
        if hidden_column is not None:
            body += record(390) + record(60, "4IH", *[hidden_column] * 2, 2000, 0, 1) + record(391)
        body += record(145)
        for i, row in enumerate(rows):
            body += record(0, "IIHBB5x", i, 0, 300, 0, 0x10 * (i == hidden_row))
            for j, cell in enumerate(row):
                if isinstance(cell, str):
                    body += record(6, "II", j, 0, tail=wide(cell))
                elif isinstance(cell, Shared):
                    body += record(7, "III", j, 0, cell.position)
                elif isinstance(cell, Error):
                    body += record(3, "IIB", j, 0, cell.code)
                elif cell and isinstance(cell.value, int):
                    body += record(2, "IIi", j, CODES.index(cell.code), cell.value * 4 + 2)
                elif cell:
                    body += record(5, "IId", j, CODES.index(cell.code), cell.value)
        body += record(146) + (record(176, "4I", *merged) if merged else b"") + record(130)
        parts[f"xl/worksheets/{k}.bin"] = body
    styles = record(615, "I", len(CODES))
    styles += b"".join(record(44, "H", 164 + k, tail=wide(code)) for k, code in enumerate(CODES))
    styles += record(616) + record(626, "I", 1) + record(47, "16x") + record(627)
    styles += record(617, "I", len(CODES))
    styles += b"".join(record(47, "HH12x", 0, 164 + k) for k in range(len(CODES))) + record(618)
    root = '<Relationship Id="b" Type="t/officeDocument" Target="xl/workbook.bin"/>'
    parts["_rels/.rels"] = f"<Relationships>{root}</Relationships>".replace(
        "t/", "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    )
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{related}</Relationships>".replace(
        '"t/', '"http://schemas.openxmlformats.org/officeDocument/2006/relationships/'
    )
    parts["xl/workbook.bin"] = book + record(144) + record(157, "26x") + record(132)
    texts = b"".join(record(19, "B", 0, tail=wide(text)) for text in SHARED_TEXTS)
    parts["xl/sharedStrings.bin"] = record(159, "II", 2, 2) + texts + record(160)
    return zipped(parts | {"xl/styles.bin": styles})


@pytest.fixture(params=[ods, xls, xlsb])
def book(request, load):
    def loaded(rows, spec="distances: {file: FILE, layout: matrix}", cut=None, **markup):
        kind = request.param.__name__
        data = request.param(rows if isinstance(rows, dict) else {"Data": rows}, **markup)
        return load(spec.replace("FILE", f"t.{kind}"), **{f"t_{kind}": data[:cut]})

    return loaded


def test_a_table_away_from_the_corner(book):
    network = book([[], [], *([None, None, *row] for row in matrix())])
    assert (network.fingerprint, network.notes) == (CLEAN, ())
    assert "header in row 3" in network.facts[0]


@pytest.mark.parametrize("code", ["[h]:mm:ss", "mm:ss", "0"])
def test_times_are_minutes_even_past_a_day(book, code):
    network = book(matrix(lambda minutes: Number(minutes / 1440, code)))
    assert network.fingerprint == CLEAN
    assert "44 minutes" in network.notes[0]


@pytest.mark.parametrize("code", UNIT_LABELS)
def test_a_unit_beside_a_number_does_not_make_it_a_time(book, code):
    network = book(matrix(lambda minutes: Number(minutes, code)))
    assert (network.fingerprint, network.notes) == (CLEAN, ())


def test_an_error_is_not_a_blank(book):
    rows = matrix()
    rows[2][2] = Error("#DIV/0!", 7)
    with pytest.raises(urpm.InputError, match="row 3, column 'Y': '#DIV/0!' is not a value"):
        book(rows)
    rows[2][2] = Error("#N/A", 42)
    assert "1 blank" in book(rows).notes[0]


def test_merged_cells_share_their_value(book):
    rows = matrix()
    rows[2][2] = None
    assert book(rows, merged=(1, 2, 2, 2)).distance.lengths.mean().tolist() == [44, 90.5, 7, 90.5]


def test_what_is_hidden_counts_aloud(book):
    network = book(matrix(), hidden_row=2, hidden_column=1)
    assert network.fingerprint == CLEAN
    assert "1 hidden row (3)" in network.notes[0]
    assert "1 hidden column (X)" in network.notes[1]


def test_ids_read_as_they_are_shown(book):
    rows = [["id"], [Number(7, "000")], [Number(60750101001.0)]]
    assert book(rows, "vertices: {file: FILE}\nedges: []").clients.ids == ("007", "60750101001")


def test_a_pattern_of_sheets_with_a_range(book):
    header, *rows = matrix()
    sheets = {
        f"Part {k}": [["Title"], ["x", *header], ["y", *row], ["z", "Total", Number(1), Number(2)]]
        for k, row in enumerate(rows)
    }
    network = book(sheets, "distances: {file: FILE, layout: matrix, sheet: part*, range: 'B2:D3'}")
    assert (network.fingerprint, network.notes) == (CLEAN, ())


def test_sheets(book):
    sheets = {"Früh": matrix(lambda _: Number(1)), "Spät": matrix()}
    with pytest.raises(urpm.InputError, match="any of the sheets Früh, Spät"):
        book(sheets)
    assert book(sheets, "distances: {file: FILE, layout: matrix, sheet: spät}").fingerprint == CLEAN


@pytest.mark.parametrize("cut", [0, 100, -600])
def test_a_workbook_that_is_cut_short(book, cut):
    with pytest.raises(urpm.InputError, match="not a readable workbook"):
        book(matrix(), cut=cut)


def test_an_xls_that_is_something_else(load):
    spec = "distances: {file: t.xls, layout: matrix}"
    assert load(spec, t_xls=ods({"Data": matrix()})).fingerprint == CLEAN
    with pytest.raises(urpm.InputError, match="text or a web page"):
        load(spec, t_xls="<html><table></table></html>")
    with pytest.raises(urpm.InputError, match="has a password"):
        load(spec, t_xls=compound(bytes(4096), "EncryptedPackage"))
    with pytest.raises(urpm.InputError, match=r"row 2, column 'X'.* never calculated"):
        load(spec, t_xls=xls({"Data": matrix(lambda _: "=")}))


def ods_rows(*rows, **parts):
    body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    return ods_of(f'<table:table table:name="Data">{body}</table:table>', **parts)


def test_repeated_cells_of_an_ods(load):
    spec = "distances: {file: t.ods, layout: matrix}"
    head = "".join(map(ods_cell, matrix()[0]))
    twice = ods_cell(Number(1 / 24, "mm:ss"), ' table:number-columns-repeated="2"')
    network = load(spec, t_ods=ods_rows(("", head), ("", ods_cell("a") + twice)))
    assert network.distance.lengths.mean().tolist() == [60, 60]
    endless = ods_cell("a", ' table:number-columns-repeated="1000000"')
    with pytest.raises(urpm.InputError, match="Delete stray cells"):
        load(spec, t_ods=ods_rows(('table:number-rows-repeated="1000000"', endless)))
    formula = '<table:table-cell table:formula="of:=1+1"/>'
    with pytest.raises(urpm.InputError, match=r"'=1\+1' was never calculated"):
        load(spec, t_ods=ods_rows(("", head), ("", ods_cell("a") + formula * 2)))


@pytest.mark.parametrize("per_unit", [1, 1440])
def test_pandas_saves_durations_in_an_ods_as_bare_days(load, per_unit):
    rows = matrix(lambda minutes: Number(minutes / per_unit))
    cells = (("", "".join(map(ods_cell, row))) for row in rows)
    data = ods_rows(*cells, **{"meta.xml": "<generator>ODFPY/1.4.1</generator>"})
    network = load("distances: {file: t.ods, layout: matrix}", t_ods=data)
    assert (network.fingerprint, len(network.notes)) == (CLEAN, per_unit > 1)


def test_bare_days_are_judged_within_the_range(load):
    rows = [*matrix(lambda minutes: Number(minutes / 1440)), ["Mean", *[Number(0.1234567)] * 2]]
    cells = (("", "".join(map(ods_cell, row))) for row in rows)
    data = ods_rows(*cells, **{"meta.xml": "<generator>ODFPY/1.4.1</generator>"})
    network = load("distances: {file: t.ods, layout: matrix, range: 'A1:C3'}", t_ods=data)
    assert network.fingerprint == CLEAN


TOO_MUCH_TEXT = "with its repeated text written out, it holds more than"
PLACES = "vertices: {file: t.%s, sheet: Data}\nedges: []"
LONG_TEXT = "x" * 1000


@pytest.fixture
def small_limit(monkeypatch):
    """Lowers the limit, so that a test of it that fails does not fill the memory."""
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)


@pytest.mark.parametrize("write_book", [xls, xlsb])
def test_shared_text_counts_in_every_cell(load, small_limit, write_book):
    def loaded(cell, copies):
        data = write_book({"Data": [["id"], [Shared(0), *[cell] * copies]]})
        return load(PLACES % write_book.__name__, **{f"t_{write_book.__name__}": data})

    assert loaded(Shared(0), 80).clients.ids == (SHARED_TEXTS[0],)
    assert loaded(Shared(1), 25).clients.ids == (SHARED_TEXTS[0],)
    with pytest.raises(urpm.InputError, match=TOO_MUCH_TEXT):
        loaded(Shared(1), 80)


def test_the_unused_sheets_of_an_xls_count_too(load, small_limit):
    data = xls({"Data": [["id"], ["a"]], "Notes": [[Shared(1)] * 80]})
    with pytest.raises(urpm.InputError, match=TOO_MUCH_TEXT):
        load(PLACES % "xls", t_xls=data)


@pytest.mark.parametrize(
    ("rows", "columns", "attributes", "content"),
    [
        (30, 1, 'office:value-type="string"', f"<text:p>{LONG_TEXT}</text:p>"),
        (1, 30, 'office:value-type="string"', f"<text:p>{LONG_TEXT}</text:p>"),
        (6, 5, f'office:string-value="{LONG_TEXT}"', ""),
        (6, 5, f'table:formula="of:={LONG_TEXT}"', ""),
        (1, 1, 'office:value-type="string"', '<text:p>a<text:s text:c="30000"/></text:p>'),
        (6, 5, 'office:value-type="string"', '<text:p>a<text:s text:c="1000"/></text:p>'),
    ],
    ids=["rows", "columns", "value", "formula", "spaces", "repeated spaces"],
)
def test_what_an_ods_repeats_counts(
    tmp_path, load, small_limit, rows, columns, attributes, content
):
    attributes += f' table:number-columns-repeated="{columns}"'
    cell = f"<table:table-cell {attributes}>{content}</table:table-cell>"
    data = ods_rows(("", ods_cell("id")), (f'table:number-rows-repeated="{rows}"', cell))
    with pytest.raises(urpm.InputError, match=f"sheet 'Data', row 2: {TOO_MUCH_TEXT}"):
        load(PLACES % "ods", t_ods=data)
    with pytest.raises(urpm.InputError, match=TOO_MUCH_TEXT):
        sheet_titles(tmp_path / "t.ods")


@pytest.mark.parametrize("write_book", [ods, xlsb])
def test_merged_text_counts_in_every_cell(load, small_limit, write_book):
    rows = [["id", "name"], ["a", LONG_TEXT], *([f"b{row}"] for row in range(30))]
    data = write_book({"Data": rows}, merged=(1, 31, 1, 1))
    with pytest.raises(urpm.InputError, match=f"row 2: {TOO_MUCH_TEXT}"):
        load(PLACES % write_book.__name__, **{f"t_{write_book.__name__}": data})
