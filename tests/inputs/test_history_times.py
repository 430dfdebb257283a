"""A history's times, where they have offsets from UTC."""

from datetime import UTC, datetime

import numpy as np
import pytest

import urpm
from urpm.inputs.cells.times.days import date_of

SPEC = "distances: [[a, x, 1], [b, x, 1]]\nhistory:\n  weights: {file: w.csv, missing: zero}"


def weights_table(times_of_a, times_of_b=()):
    """Return a history in which a has 1, 2, ... and b has 10, 20, ... at these times."""
    rows = [f'"{when}",a,{k}' for k, when in enumerate(times_of_a, 1)]
    rows += [f'"{when}",b,{10 * k}' for k, when in enumerate(times_of_b, 1)]
    return "\n".join(["when,id,weight", *rows])


def daily_totals(network):
    """Return the total recorded weight of each day, in the order of the days."""
    (recorded,) = (group for group in network.weights.groups if group.family.kind == "recorded")
    return recorded.params.sum(axis=1).tolist()


@pytest.mark.parametrize(
    "label",
    [
        "2026-03-01T08:00:00Z", "2026-03-01T08:00z", "2026-03-01 08:00:00 UTC",
        "2026-03-01T09:00:00+01:00", "2026-03-01 09:00:00+0100", "2026-03-01 09:00:00+01",
        "2026-03-01 09:00:00 +01:00", "2026-03-01 09:00:00.000000000+0100", "2026-03-01T09:00+01",
        "2026-03-01T13:30:00+05:30", "2026-03-01T04:30-03:30", "2026-02-28T22:00:00-10:00",
        "2026-03-01 03:00-0500", "2026-03-01 03:00:00-05", "20260301T090000+0100",
        "2026/03/01 09:00:00+01", "01.03.2026 09:00 CET", "1/3/2026 3:00:00 AM -05:00",
        "Sun, 01 Mar 2026 08:00:00 GMT", "2026-03-01 09:00 UTC+1", "2026-03-01 13:30 GMT+5:30",
        "2026-03-01 08:00:00.000000 UTC", "2026-03-01T09:00+01:00[Europe/Berlin]",
        "2026-03-01 09:00:00 +0100 CET", "Sun Mar 01 2026 09:00:00 GMT+0100 (Central European)",
        "2026-03-01T08Z", "2026-03-01T09+01", "2026-03-01 09:00 Europe/Berlin",
    ],
)  # fmt: skip
def test_every_spelling_of_an_offset_gives_the_instant(label):
    assert date_of(label, True) == datetime(2026, 3, 1, 8, tzinfo=UTC)


def test_one_instant_in_two_zones_is_one_draw(load):
    in_utc = ["2026-03-01T23:30Z", "2026-03-02T23:30Z"]
    in_berlin = ["2026-03-02T00:30+01:00", "2026-03-03T00:30+01:00"]
    network = load(SPEC, w_csv=weights_table(in_utc, in_berlin))
    assert (daily_totals(network), network.notes) == ([11, 22], ())


def test_the_hour_that_the_clock_repeats_is_two_draws_in_their_true_order(load):
    times = ["2026-10-25T02:15+01:00", "2026-10-25T02:45+02:00", "2026-10-25T02:15+02:00"]
    network = load(SPEC, w_csv=weights_table(times, times))
    assert daily_totals(network) == [33, 22, 11]


def test_the_holdout_is_the_latest_instant(load):
    times = [f"2026-03-01T{clock}" for clock in ("09:00-05", "10:00Z", "12:00+01", "20:00+08")]
    result = urpm.solve(load(SPEC, w_csv=weights_table(times, times)), 1)
    assert result.to_dict()["holdout"]["expected_cost"] == 11


def test_two_tables_join_by_instant(load):
    lengths = "when,from,to,length\n2026-03-01T09:00+01,a,x,3\n2026-03-01T10:00+01,a,x,5"
    network = load(
        SPEC + "\n  lengths: {file: d.csv}",
        w_csv=weights_table(["2026-03-01T08:00Z", "2026-03-01T09:00Z"]),
        d_csv=lengths,
    )
    assert urpm.solve(network, 1).plans[0].expected_cost == (1 * 3 + 2 * 5) / 2


def test_a_wide_table_s_headers_are_instants(load):
    wide = "id,2026-10-25T02:00+01:00,2026-10-25T02:00+02:00\na,1,2\nb,10,20"
    assert daily_totals(load(SPEC.replace("missing: zero", "layout: matrix"), w_csv=wide)) == [
        22,
        11,
    ]


def test_local_midnights_are_dates(load):
    in_berlin = ["2026-03-29T00:00+01:00", "2026-03-30T00:00+02:00"]
    network = load(SPEC, w_csv=weights_table(in_berlin, ["2026-03-29", "2026-03-30"]))
    assert (daily_totals(network), network.notes) == ([11, 22], ())
    in_utc = ["2026-03-29T00:00Z", "2026-03-30T00:00Z"]
    network = load(SPEC, w_csv=weights_table(in_berlin, in_utc))
    assert daily_totals(network) == [11, 22]
    assert "joined by date" in network.notes[0]


def test_the_end_of_a_period_is_no_offset(load):
    periods = ["2026-03-01 20:00-21:00", "2026-03-02 08:00-09:00"]  # as instants, the same one
    assert daily_totals(load(SPEC, w_csv=weights_table(periods, periods))) == [11, 22]


def test_times_with_and_without_offsets(load):
    plain = ["2026-10-25 01:00", "2026-10-25 02:00"]
    zoned = ["2026-10-25T01:00+02:00", "2026-10-25T02:00+02:00"]
    network = load(SPEC, w_csv=weights_table(zoned, plain))
    assert daily_totals(network) == [11, 22]
    assert "row 4, column 'when': '2026-10-25 01:00' has no offset" in network.notes[0]
    with pytest.raises(urpm.InputError, match=r"row 5.*has no offset.*row 2.*offsets decide"):
        load(SPEC, w_csv=weights_table([*zoned, "2026-10-25T02:00+01:00"], plain))


def clock_change_frame(zone):
    """Return a wide frame of three hours, of which two are 02:00 in Berlin."""
    pd = pytest.importorskip("pandas")
    hours = pd.date_range("2026-10-25", periods=3, freq="h", tz="UTC").tz_convert(zone)
    return pd.DataFrame({"a": [1, 2, 3], "b": [10, 20, 30]}, index=hours.rename("when"))


def as_long(frame):
    return frame.reset_index().melt("when", var_name="id", value_name="weight")


@pytest.mark.parametrize("shape", [lambda frame: frame, np.transpose, as_long])
def test_a_data_frame_s_zones_count(shape):
    lengths = as_long(clock_change_frame("UTC")).rename(columns={"id": "from", "weight": "length"})
    history = {
        "weights": shape(clock_change_frame("Europe/Berlin")),
        "lengths": lengths.assign(to="x"),
    }
    network = urpm.from_arrays(
        distances=[[1], [1]], clients=["a", "b"], sites=["x"], history=history
    )
    assert daily_totals(network) == [11, 22, 33]
    assert urpm.solve(network, 1).plans[0].expected_cost == pytest.approx(101 * (1 + 4 + 9) / 3)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", "+05:30", "Nowhere/Known"])
def test_parquet_s_zones_count(load, tmp_path, zone):
    arrow = pytest.importorskip("pyarrow")
    first_hour = int(datetime(2026, 10, 25, tzinfo=UTC).timestamp())
    seconds = [first_hour + 3600 * k for k in range(3)]
    when = arrow.array(seconds, arrow.timestamp("s", zone))
    table = arrow.table({"when": when, "id": ["a"] * 3, "weight": [1, 2, 3]})
    pytest.importorskip("pyarrow.parquet").write_table(table, tmp_path / "w.parquet")
    rows = "".join(f"\n2026-10-25T0{k}:00Z,a,x,{10**k}" for k in range(3))
    spec = SPEC.replace("w.csv", "w.parquet") + "\n  lengths: {file: d.csv}"
    network = load(spec, d_csv="when,from,to,length" + rows)
    assert urpm.solve(network, 1).plans[0].expected_cost == pytest.approx(321 / 3)


@pytest.mark.parametrize(("zone", "words"), [("IST", "is not known"), ("CST", "not China's")])
def test_a_zone_that_is_in_doubt_gets_a_note_beside_another(load, zone, words):
    times = ["2026-03-01 08:00 GMT", f"2026-06-01 08:00 {zone}"]
    network = load(SPEC, w_csv=weights_table(times, times))
    assert (daily_totals(network), words in network.notes[0]) == ([11, 22], True)
    times = [time.replace("GMT", zone) for time in times]
    assert load(SPEC, w_csv=weights_table(times, times)).notes == ()


@pytest.mark.parametrize(
    "shifts",
    [
        ["01/03/2026 08:00-12:00", "01/03/2026 18:00-02:00"],
        ["2026-03-01 6:00-10:00", "2026-03-01 7:00-9:00"],
        ["2026-03-01 22:00-06:00", "2026-03-02 00:00-04:00"],
    ],
)
def test_shifts_are_not_taken_for_one_instant(load, shifts):
    assert daily_totals(load(SPEC, w_csv=weights_table(shifts, shifts))) == [11, 22]
