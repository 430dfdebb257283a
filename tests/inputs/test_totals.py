"""Totals, footers and summaries, which must not pass for places in silence."""

import numpy as np
import pytest

SPEC = "metric: euclidean\nvertices: {file: a.csv%s}\n"


def towns(weights, first="t"):
    ids = [first, *(f"t{k}" for k in range(1, len(weights)))]
    rows = [f"{name},{k},0,{weights[k]}" for k, name in enumerate(ids)]
    return "\n".join(["id,x,y,weight", *rows, ""])


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("Total", [30, 10, 20]),
        ("Insgesamt", [1001, 400, 600]),
        ("Kent", [316, 120, 45, 151]),
        ("Kent", [31.6, 12, 4.5, 15.1]),
        ("Kent", [12] + [1] * 12),
    ],
)
def test_a_total_among_the_clients_gets_a_note_with_two_remedies(load, name, weights):
    (note,) = load(SPEC % "", a_csv=towns(weights, name)).notes
    assert f"`without: [{name}]`" in note
    network = load(SPEC % f", without: [{name}]")
    assert network.weights.mean().tolist() == weights[1:]
    assert network.notes == ()
    assert load(SPEC % ", without: []").notes == ()


@pytest.mark.parametrize(
    "weights", [[5, 5], [165, 120, 45], [100, 10, 20, 20, 50], [317, 120, 45, 151], [1, 0, 0]]
)
def test_a_sum_by_chance_gets_no_note(load, weights):
    assert load(SPEC % "", a_csv=towns(weights)).notes == ()


def test_a_last_total_is_to_be_left_out_and_not_moved(refusal):
    message = refusal(SPEC % "", a_csv=towns([1, 2]) + "Total,0,0,3")
    assert "`without: [Total]`" in message
    assert "move" not in message


def test_a_footer_leads_to_without(load, refusal):
    key = 'without: [Total, "Source: ERP"]'
    assert key in refusal(SPEC % "", a_csv=towns([1, 2]) + "Total,,,3\nSource: ERP,,,")
    assert len(load(SPEC % f", {key}").clients) == 2
    assert "`without: [Notes]`" in refusal(SPEC % "", a_csv=towns([1, 2]) + "Notes,,,3")
    assert "`without" not in refusal(SPEC % "", a_csv=towns([1, "", 2]))


MATRIX = "distances: {file: m.csv, layout: matrix%s}\n"
MINUTES = np.array([[65, 77, 7], [47, 51, 61], [20, 85, 76], [33, 12, 90], [70, 41, 58]])


def matrix(grid, headers, *, turned=False):
    lines = [["id", *headers], *([f"t{k}", *map(str, row)] for k, row in enumerate(grid))]
    return "\n".join(map(",".join, zip(*lines, strict=True) if turned else lines))


@pytest.mark.parametrize(("turned", "keys"), [(False, ""), (True, ", transpose: true"), (True, "")])
@pytest.mark.parametrize(
    "summaries",
    [
        {"Min": np.min},
        {"Nearest": np.min, "Average": np.mean},
        {"Suurin": np.max, "Summa": np.sum, "Keskiarvo": np.mean},
    ],
)
def test_summaries_in_a_matrix_get_a_note_whose_remedy_works(load, summaries, turned, keys):
    extras = [summarise(MINUTES, axis=1).round(1) for summarise in summaries.values()]
    text = matrix(np.column_stack([MINUTES, *extras]), [*"PQR", *summaries], turned=turned)
    key = f"without: [{', '.join(summaries)}]"
    (note,) = load(MATRIX % keys, m_csv=text).notes
    assert f"every {'row' if turned else 'column'}" in note
    assert key in note
    network = load(MATRIX % f"{keys}, {key}")
    assert network.notes == ()
    tidy = load(MATRIX % keys, m_csv=matrix(MINUTES, "PQR", turned=turned))
    assert network.fingerprint == tidy.fingerprint


def test_listing_the_sites_confirms_one_that_looks_like_a_summary(load):
    text = matrix(np.column_stack([MINUTES, MINUTES.min(axis=1)]), "PQRS")
    assert load(MATRIX % "", m_csv=text).notes
    assert not load("sites: [P, Q, R, S]\n" + MATRIX % "").notes


def test_sound_matrices_get_no_note_of_summaries(load):
    twins = np.column_stack([MINUTES, MINUTES[:, 0] + 100, MINUTES[:, 0] + 100])
    close_sites = MINUTES[:, :1] + [0, 2, 1, 2, 1]
    on_a_line = abs(np.arange(8)[:, None] - np.arange(2, 7))
    for grid in (twins, close_sites, on_a_line):
        assert load(MATRIX % "", m_csv=matrix(grid, ["P", "Q", "R", "S", "U"])).notes == ()


def test_without_drops_a_column_of_words(load, refusal):
    text = "id,P,Q,Best\na,1,2,P\nb,4,3,Q\n"
    assert "`without: [Best]`" in refusal(MATRIX % "", m_csv=text)
    assert load(MATRIX % ", without: [Best]").sites.ids == ("P", "Q")
