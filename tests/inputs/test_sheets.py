"""Which cells of a file hold the table: its header, its `range`, and patterns of sheets."""

import io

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
