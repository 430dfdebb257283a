"""Totals, footers and summaries, which must not pass for places in silence."""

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
    assert "footer" not in refusal(SPEC % "", a_csv=towns([1, "", 2]))
