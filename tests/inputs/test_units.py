"""Cells that carry a currency sign or a unit, and the notes on columns that are not used."""


SPEC = "metric: euclidean\nvertices: {file: a.csv%s}\n"


def towns(header, cells):
    rows = [f't{k},{k},0,"{cell}"' for k, cell in enumerate(cells)]
    return "\n".join([f"id,x,y,{header}", *rows])


def test_a_single_unused_column_is_offered_as_the_weight(load):
    (note,) = load(SPEC % "", a_csv=towns("Demand", [1, 2])).notes
    assert "To use 'Demand', add `weight: Demand`;" in note
