"""The tables of a history: their layouts, their days, and what may be wrong with them."""

import datetime

import pytest
from helpers import write

import urpm

SPEC = """
vertices: {a: 7, b: 7}
edges: [[a, b, 100]]
history:
  weights: {file: w.csv%s}
  lengths: {file: d.csv%s}
"""
WEIGHTS = "when,id,weight\n{0},a,1\n{0},b,5\n{1},a,9\n{1},b,2\n"
LENGTHS = "when,from,to,length\n{1},b,a,1\n{0},b,a,3\n"
ISO_DAYS = ("2026-03-04", "2026-03-15")
COSTS = {"a": 8.5, "b": 6}  # of each site alone, when the days of the two tables are joined rightly


def costs(folder, weights, lengths=None, keys="", length_keys="", spec=SPEC):
    """Solve for one site with these tables of a history, and return each site's expected cost."""
    write(folder, weights, "w.csv")
    write(folder, lengths or LENGTHS.format(*ISO_DAYS), "d.csv")
    result = urpm.solve(write(folder, spec % (keys, length_keys)), 1)
    return {plan.sites[0]: plan.expected_cost for plan in result.plans}


@pytest.mark.parametrize(
    "days",
    [
        ISO_DAYS, ("4 March 2026", "15 March 2026"), ('"March 4, 2026"', '"Mar 15th, 2026"'),
        ("04/03/2026", "15/03/2026"), ("3/4/26", "3/15/26"), ("4.3.2026", "15.3.2026"),
        ("46085", "46096.0"), ("20260304", "20260315"), ("2026-03-04 00:00:00", "2026/3/15"),
        ("Wed 04-Mar-26", "2026-03-15T00:00:00Z"),
    ],
)  # fmt: skip
def test_days_join_however_they_are_written(tmp_path, days):
    assert costs(tmp_path, WEIGHTS.format(*days)) == COSTS


def test_other_labels_join_as_text(tmp_path):
    assert costs(tmp_path, WEIGHTS.format("Wet", "01"), LENGTHS.format("wet", "1")) == COSTS


def test_day_and_month_are_asked_for_only_where_they_matter(tmp_path):
    unclear = ("04/03/2026", "03/04/2026")
    clear = ("2026-03-04", "2026-04-03")
    assert costs(tmp_path, WEIGHTS.format(*unclear), LENGTHS.format(*unclear)) == COSTS
    files = WEIGHTS.format(*unclear), LENGTHS.format(*clear)
    with pytest.raises(urpm.InputError, match=r"w\.csv, row 2.*`day_first: yes`"):
        costs(tmp_path, *files)
    assert costs(tmp_path, *files, ", day_first: yes") == COSTS
    assert costs(tmp_path, *files, ", day_first: no") == {"a": 5.5, "b": 14}


def test_wide_tables(tmp_path):
    weights = "town,2026-03-15,2026-03-04,Total\nb,2,5,7\na,9,1,10\n"
    lengths = "from,to,4 Mar 2026,15 Mar 2026\na,b,00:03:00,00:01:00\n"
    assert costs(tmp_path, weights, lengths, ", layout: matrix", ", layout: matrix") == COSTS


@pytest.mark.parametrize("is_wide", [False, True])
def test_a_workbook_s_own_dates(tmp_path, is_wide):
    """Cells that hold dates name the days, whether they are in a column or in the header."""
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    first, second = map(datetime.date.fromisoformat, ISO_DAYS)
    long = [
        ["when", "id", "weight"],
        [first, "a", 1],
        [first, "b", 5],
        [second, "a", 9],
        [second, "b", 2],
    ]
    wide = [["town", first, second], ["a", 1, 9], ["b", 5, 2]]
    for row in wide if is_wide else long:
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    spec = SPEC.replace("w.csv", "w.xlsx")
    assert costs(tmp_path, "", keys=", layout: matrix" * is_wide, spec=spec) == COSTS


@pytest.mark.parametrize(("missing", "cost"), [("zero", 7.5), ("mean", 10)])
@pytest.mark.parametrize("gap", ["", "{1},b,\n"])
def test_gaps_are_filled_only_when_asked(tmp_path, gap, missing, cost):
    weights = WEIGHTS.replace("{1},b,2\n", gap).format(*ISO_DAYS)
    with pytest.raises(urpm.InputError, match=r"'b' has no value on 2026-03-15.*missing: zero"):
        costs(tmp_path, weights)
    assert costs(tmp_path, weights, keys=f", missing: {missing}")["a"] == cost


def test_a_table_s_pairs_and_their_mirrors(tmp_path):
    spec = SPEC.replace("edges:", "distances:")
    assert costs(tmp_path, WEIGHTS.format(*ISO_DAYS), spec=spec) == COSTS
    both = (LENGTHS + "{0},a,b,2\n{1},a,b,4\n").format(*ISO_DAYS)
    assert costs(tmp_path, WEIGHTS.format(*ISO_DAYS), both, spec=spec) == {"a": 8.5, "b": 19}
    with pytest.raises(urpm.InputError, match="two-way"):
        costs(tmp_path, WEIGHTS.format(*ISO_DAYS), both)


def test_links_keep_their_records_when_chains_merge(tmp_path):
    write(tmp_path, "from,to,length\nx,m,1\nm,n,1\nn,y,4\n", "e.csv")
    spec = SPEC.replace(
        "[[a, b, 100]]", "{file: e.csv}\nsites: [{id: a, node: x}, {id: b, node: y}]"
    )
    spec = spec.replace("{a: 7, b: 7}", "[{id: a, node: x}, {id: b, node: y}]")
    lengths = "when,from,to,length\n{0},x,m,2\n{1},x,m,0\n{0},n,m,1\n{1},n,m,1\n".format(*ISO_DAYS)
    assert costs(tmp_path, WEIGHTS.format(*ISO_DAYS), lengths, spec=spec) == {"a": 22.5, "b": 26}


@pytest.mark.parametrize(
    ("weights", "lengths", "message"),
    [
        (WEIGHTS + "4 March 2026,a,3\n", LENGTHS, r"row 6.*2026-03-04 is repeated.*row 2"),
        (WEIGHTS + "2026-05-01,a,3\n", LENGTHS, r"w\.csv, row 6.*d\.csv lacks 1 day.*2026-05-01"),
        (WEIGHTS.split("{1}")[0], "when,from,to,length\n{0},a,b,1", "a single day"),
        (WEIGHTS.replace("a,9", "A,9"), LENGTHS, "spell them alike"),
        (WEIGHTS.replace("a,9", "a,-9"), LENGTHS, r"row 4.*'-9' is not a number of 0"),
        (WEIGHTS.replace("a,9", "a,closed"), LENGTHS, r"row 4.*'closed'"),
        (WEIGHTS.replace(",b,", ",c,"), LENGTHS, "'c' is not a vertex"),
        (WEIGHTS, LENGTHS.replace("b,a", "a,a"), "is not a link"),
        (WEIGHTS.replace("when", "date"), LENGTHS, "with `when:`"),
        (WEIGHTS.replace("{0}", "31/02/2026"), LENGTHS, "is not a date"),
    ],
)  # fmt: skip
def test_faults_are_placed(tmp_path, weights, lengths, message):
    with pytest.raises(urpm.InputError, match=message):
        costs(tmp_path, weights.format(*ISO_DAYS), lengths.format(*ISO_DAYS))


@pytest.mark.parametrize(
    "weights",
    [
        "id,x,y,pop,4 March 2026 00:00,15MAR2026\na,0,0,3,1,9\nb,1,1,4,5,2\n",
        "date,b,a\n2026-03-04,5,1\n2026-03-15,2,9\n",
    ],
)
def test_a_matrix_among_other_columns_or_with_a_row_for_each_day(tmp_path, weights):
    assert costs(tmp_path, weights, keys=", layout: matrix") == COSTS


@pytest.mark.parametrize("label", ["Grand Total", "2026-02-30", "spring"])
def test_what_is_no_day_among_dates_is_refused(tmp_path, label):
    with pytest.raises(urpm.InputError, match=f"row 6.*{label}"):
        costs(tmp_path, WEIGHTS.format(*ISO_DAYS) + f"{label},a,10\n")


def test_months_are_in_their_order(tmp_path):
    write(tmp_path, "id,Jan 2026,Feb 2026,Mar 2026,Apr 2026\na,1,2,3,9\n", "w.csv")
    spec = "distances: [[a, x, 1]]\nhistory: {weights: {file: w.csv, layout: matrix}}"
    assert urpm.solve(write(tmp_path, spec), 1).to_dict()["holdout"]["expected_cost"] == 9


@pytest.mark.parametrize(
    "history",
    [{"lengths": [[[1, 2]] * 3] * 2}, {"weights": [[], [], []]}, {"weights": [[1, -2]] * 3}, [1]],
)
def test_bad_arrays(history):
    with pytest.raises(urpm.InputError, match="history"):
        urpm.from_arrays(distances=[[1, 2]] * 3, history=history)


@pytest.mark.parametrize(
    ("network", "history", "table", "message"),
    [
        ("edges: [[Ash, Oak, 1]]", "weights: {file: h.csv}",
         "when,id,weight\n1,Ash,9\n1,Oak,5\n2,ASH,9\n2,Oak,5", "row 4.*'ASH'.*mean 'Ash'"),
        ("edges: [[Ash, Oak, 1]]", "weights: {file: h.csv, missing: mean}",
         "when,id,weight\n1,Ahs,\n1,Oak,5\n2,Ash,9\n2,Oak,5", "row 2.*'Ahs'.*mean 'Ash'"),
        ("edges: [[Ash, Oak, 1]]", "weights: {file: h.csv, layout: matrix}",
         "id,d1,d2\nAsh,9,\nOak,5,5\nAsj,,9", "row 4.*'Asj'.*mean 'Ash'"),
        ("edges: [[Ash, Oak, 1]]", "weights: {file: h.csv, layout: matrix}",
         "when,Ash,Asj\n2026-01-05,9,\n2026-01-06,,9", "header 'Asj'.*mean 'Ash'"),
        ("edges: [[Ash, Oak, 1]]", "lengths: {file: h.csv}",
         "when,from,to,length\n1,Ash,Oak,2\n2,Ash,OAK,3", "row 3.*'OAK'.*mean 'Oak'"),
        ("edges: [[Ash, Oak, 1], [Oak, Elm, 1]]", "lengths: {file: h.csv}",
         "when,from,to,length\n1,Ash,Oak,2\n2,Ash,Elm,3", "row 3.*is not a link"),
        ("distances: [[Ash, Oak, 1]]\nvertices: [Ash]\nsites: [Oak]", "lengths: {file: h.csv}",
         "when,from,to,length\n1,Oak,Ash,2\n2,Oak,ASH,3", "row 3.*'ASH'.*mean 'Ash'"),
    ],
)  # fmt: skip
def test_a_misspelt_id_is_not_taken_for_a_gap(load, network, history, table, message):
    with pytest.raises(urpm.InputError, match=message) as error:
        load(f"{network}\nhistory: {{{history}}}", h_csv=table)
    assert "missing" not in str(error.value).rpartition(".csv")[2]


def test_a_misspelt_id_in_a_data_frame():
    days = {"when": [1, 1, 2, 2], "id": ["Ash", "Oak", "ASH", "Oak"], "weight": [9, 5, 9, 5]}
    history = {"weights": pytest.importorskip("pandas").DataFrame(days)}
    with pytest.raises(urpm.InputError, match=r"row 2: 'ASH' is not a vertex.*mean 'Ash'"):
        urpm.from_arrays(edges=[("Ash", "Oak", 1)], history=history)


@pytest.mark.parametrize(
    ("weights", "length", "message"),
    [
        ("{a: 'Z(1, 2, 4)', b: 'Z(1, 2, 4)'}", "9", "the weight that was given for 2 clients"),
        ("{a: 'U(1, 2)', b: 1}", "9", "the weight that was given for 2 clients"),
        ("{a: 90, b: 10}", "9", "the weight that was given for 2 clients"),
        ("{a: 1, b: 1}", "'L(2, 4)'", "1 length given as a belief"),
        ("{a: 1, b: 1}", "9", ""),
        ("[a, b]", "9", ""),
    ],
)
@pytest.mark.parametrize("key", ["edges", "distances"])
def test_given_values_are_not_replaced_in_silence(load, key, weights, length, message):
    spec = SPEC.replace("{a: 7, b: 7}", weights).replace("100", length).replace("edges", key)
    network = load(
        spec % ("", ""), w_csv=WEIGHTS.format(*ISO_DAYS), d_csv=LENGTHS.format(*ISO_DAYS)
    )
    assert [message in note for note in network.notes] == ([True] if message else [])
    assert network.weights.mean().tolist() == [5, 3.5]


def test_from_arrays_warns_of_replaced_weights(caplog):
    urpm.from_arrays(distances=[[1]], weights=["L(1, 3)"], history={"weights": [[4, 6]]})
    assert "replaces the weight that was given for 1 client" in caplog.text
