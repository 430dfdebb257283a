"""Following a message's remedy works, and none offers what the spec already says."""

import json
import re

import pytest

import urpm

OD = "from,to,length\na,X,4\na,Y,5\nb,X,6\nb,Y,{}\n"
LONG, MATRIX = "distances: {file: f.csv, KEYS}", "distances: {file: f.csv, layout: matrix, KEYS}"
TOWNS = "vertices: {file: f.csv, KEYS}\nedges: [[a, b, 1]]"
LINKS = "edges: {file: f.csv, KEYS}"


def said(load, spec, **files):
    try:
        return load(spec, **files).notes
    except urpm.InputError as error:
        return (str(error),)


@pytest.mark.parametrize(
    ("spec", "content", "offer", "keys"),
    [
        *(
            (spec, OD.format(code), f"`{keys}`", keys)
            for spec in (LONG, LINKS)
            for code, keys in (
                ("-1", "unreachable: -1"),
                ("-9999.0", "unreachable: -9999.0"),
                ("Inf", "unreachable: Inf"),
                ("9999", "unreachable: 9999"),
                ("3.4028234663852886e+38", "unreachable: 3.4028234663852886e+38"),
                ("no route", "unreachable: no route"),
                ("#VALUE!", 'unreachable: "#VALUE!"'),
            )
        ),
        (LONG, "from;to;length\na;X;1,5\nb;X;-1,0", '`unreachable: "-1,0"`', 'unreachable: "-1,0"'),
        (LONG, "id,X\na,1", "add `layout: matrix`", "layout: matrix"),
        (LONG, "o,d,km\na,X,1", "`from:`, `to:` and `length:`", "from: o, to: d, length: km"),
        (LONG, "from,to,km\na,X,1", "with `length:`", "length: km"),
        (LONG + "\nvertices: [X, Y]", OD.format(1), "swap `from` and `to`", "from: to, to: from"),
        (MATRIX + "\nvertices: [X, Y]", "id,X,Y\na,1,2", "`transpose: true`", "transpose: true"),
        (MATRIX, "A: zone,X\n7,2", '`from: "A: zone"`', 'from: "A: zone"'),
        (MATRIX, "0,1,2\n7,2,3", "`from: 0`", "from: 0"),
        (MATRIX, "0,1,2\n7,2,3", "`from: row`", "from: row"),
        (MATRIX, "id:X:Y\na:1:2", "set `separator`", 'separator: ":"'),
        (MATRIX, "code,town,X\nu,a,1\nv,b,2", "`from: town`", "from: town}\nsites: [X]\n#"),
        (TOWNS, "id,pop\na,1\nb,2", "add `weight: pop`", "weight: pop"),
        (TOWNS, "id,pop\na,1\nb,2", "`weight: 1`", "weight: 1"),
        (TOWNS, "id,1\na,x\nb,y", "`weight: 1.0`", "weight: 1.0"),
        (TOWNS, "id,weight,existing\na,1,y\nb,1,n", "`existing: no`", "existing: no"),
        (TOWNS, "id,No,weight,existing\na,7,1,y\nb,8,1,n", "`existing: false`", "existing: false"),
        (TOWNS, 'id,weight\na,"1,234"\nb,1', '`decimal: ","`', 'decimal: ","'),
        (TOWNS, "id;weight\na;1.234\nb;1", '`decimal: "."`', 'decimal: "."'),
        (TOWNS, "id,weight,ż\na,1\nb,1".encode("cp1250"), "`encoding: cp1250`", "encoding: cp1250"),
        (LINKS + "\n", "from,to,length\na,b,1\nb,a,2", "`directed: true`", "}\ndirected: true\n#"),
        (LONG, "from,to,length\na,a,0\na,b,2\nb,b,0", "`directed: true`", "}\ndirected: true\n#"),
    ],
)
def test_keys_that_a_message_offers(load, spec, content, offer, keys):
    assert any(offer in text for text in said(load, spec.replace("KEYS", ""), f_csv=content))
    notes = load(spec.replace("KEYS", keys)).notes
    assert [note for note in notes if not re.search("missing|marked unreachable", note)] == []


@pytest.mark.parametrize(
    ("spec", "offer", "mended"),
    [
        (
            "vertices: [a]\nedges: [[a, b, 1]]",
            "weight 0 for a mere junction",
            "vertices: {a: 1, b: 0}\nedges: [[a, b, 1]]",
        ),
        ("distances: [[a, b, 1], [b, c, 1]]", "under `edges`", "edges: [[a, b, 1], [b, c, 1]]"),
        ("edges: [[a, b, 1], [a, b, -1]]", "leave the entry out", "edges: [[a, b, 1]]"),
        ("edges: [[a, b, 'normal(1, 1)']]", "or lognormal", "edges: [[a, b, 'lognormal(0, 1)']]"),
        ("edges: [[a, b, 'N(9, 1)']]", "Write normal(mean", "edges: [[a, b, 'normal(9, 1)']]"),
        ("metric: floor", "needs `vertices`", "metric: floor\nvertices: [{id: a, x: 1, y: 2}]"),
        ("edges: {file: f.csv, sheet: a}", "Remove `sheet`", "edges: {file: f.csv}"),
        ("distances: {file: f.csv, transpose: no}", "Remove one", "distances: {file: f.csv}"),
        ("edges: {file: f.csv, header: 9}", "Correct `header`", "edges: {file: f.csv, header: 1}"),
        ("edges: {file: f.csv, unreachable: 9999}", "remove the key", "edges: {file: f.csv}"),
        (
            "distances: {file: f.csv, layout: matrix, from: from, length: km}\nsites: [length]",
            "Call each cell `value`",
            "distances: {file: f.csv, layout: matrix, from: from, length: value}\nsites: [length]",
        ),
        (
            "metric: floor\nvertices: [{id: a, x: 1, y: 2}]\nsites: [s]",
            "coordinates of their own",
            "metric: floor\nvertices: [{id: a, x: 1, y: 2}]\nsites: [{id: s, x: 0, y: 0}]",
        ),
    ],
)  # fmt: skip
def test_edits_that_a_message_offers(load, spec, offer, mended):
    assert any(offer in text for text in said(load, spec, f_csv="from,to,length\na,b,1"))
    assert not load(mended).notes


def test_a_second_code_for_no_route_joins_the_first(load):
    for code in ("-1", "inf", "99999"):
        text = OD.format(code).replace("a,X,4", "a,X,x")
        first = said(load, LONG.replace("KEYS", "unreachable: x"), f_csv=text)[0]
        assert f"`unreachable: [x, {code}]`" in first
        (note,) = load(LONG.replace("KEYS", f"unreachable: [x, {code}]")).notes
        assert "(2 marked unreachable)" in note


def test_unreachable_is_not_a_limit(load):
    for limit in (">45", ">= 4.5", "45+", "over 45 min"):
        with pytest.raises(urpm.InputError, match=f"{re.escape(limit)}.* matches no cell"):
            load(LONG.replace("KEYS", f"unreachable: '{limit}'"), f_csv=OD.format(50))
    assert "matches no cell" in load(LONG.replace("KEYS", "unreachable: 45")).notes[0]
    assert "leaves in 2 greater lengths" in load(LONG.replace("KEYS", "unreachable: 5")).notes[0]
    (note,) = load(LONG.replace("KEYS", "unreachable: '>45'"), f_csv=OD.format(">45")).notes
    assert "1 marked unreachable" in note


def test_no_route_in_arrays_is_nan():
    with pytest.raises(urpm.InputError, match="give NaN"):
        urpm.from_arrays(distances=[[1, -1]])
    assert len(urpm.from_arrays(distances=[[1, float("nan")]]).distance.client) == 1


def test_a_logarithm_may_be_negative(load):
    network = load(LONG.replace("KEYS", "length: 'lognormal(length, 1)'"), f_csv=OD.format(-1))
    assert network.count("random") == 4


def test_directed_is_offered_only_where_it_would_help(load):
    full = "from,to,length\n1,2,9\n2,1,12\n"
    for spec in (LONG, LONG + "\ndirected: true"):
        (note,) = load(spec.replace("KEYS", ""), f_csv=full).notes
        assert ("`directed" in note, "sites in a file of their own" in note) == (False, True)
    apart = load(LONG.replace("KEYS", "") + "\nsites: {file: s.csv}", s_csv="id\n1\n2")
    assert len(apart.distance.client) == 2


def test_a_key_is_not_offered_to_a_format_that_refuses_it(load):
    point = {"properties": {"id": "a", "weight": "1,234"}, "geometry": None}
    (text,) = said(load, "vertices: {file: f.json}\nedges: []", f_json=json.dumps(point))
    assert text.endswith("Write it like 1234.5.")
    graph = '<graphml><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>'
    (text,) = said(load, "edges: {file: f.graphml, length: 1}", f_graphml=graph)
    assert "`vertices`" not in text
    (text,) = said(load, MATRIX.replace("KEYS", 'separator: ";"'), f_csv="id,X\na,1")
    assert "`separator`" not in text


def test_a_table_of_nearest_sites_is_told_what_the_proof_covers(load):
    rows = [f"c{i},s{(i + k) % 5},{k + 1}" for i in range(5) for k in range(2)]
    (note,) = load(LONG.replace("KEYS", ""), f_csv="\n".join(["from,to,length", *rows])).notes
    assert "the proof covers only the pairs that are listed" in note
    assert "No client has more than 2 of the 5 sites" in note
    assert "`edges`" not in note
    (note,) = load(LONG.replace("KEYS", ""), f_csv=OD.format("")).notes
    assert "only the nearest" not in note
