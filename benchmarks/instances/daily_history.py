"""A made-up history of daily demands and travel times, on a square grid of streets.

Each day is busy or quiet everywhere at once, so the values move together. The history is written
as CSV in one of two layouts. A *wide* file has a row for each client or link and a column for each
day. A *long* file has a row for each day of each client or link.
"""

import datetime

import numpy as np

SEED = 0
FIRST_DAY = datetime.date(2025, 1, 1)
SITES = 200
DAY_SIGMA = 0.2  # of the lognormal factor that all the values of a day share
NOISE_SIGMA = 0.2  # of the lognormal factor that each value has to itself
USUAL_RANGE = (1, 9)  # of a client's weight or a link's length, before those factors


def write_history(folder, side, clients, days, is_wide):
    """Write the tables and the spec of a grid of `side` × `side` nodes, with its history.

    Returns the path of the spec and the number of links.
    """
    random = np.random.default_rng(SEED)
    link_ends = _grid_links(side)
    client_nodes = random.permutation(side * side)[:clients]
    day_factors = random.lognormal(0, DAY_SIGMA, days)
    dates = [str(FIRST_DAY + datetime.timedelta(days=day)) for day in range(days)]

    for quantity, key_header, key_nodes in (
        ("weight", "id", client_nodes[:, None]),
        ("length", "from,to", link_ends),
    ):
        keys = [",".join(map(str, nodes)) for nodes in key_nodes.tolist()]
        usual = random.uniform(*USUAL_RANGE, (len(keys), 1))
        noise = random.lognormal(0, NOISE_SIGMA, (len(keys), days))
        records = (usual * day_factors * noise).round(2)
        # The list only declares the clients or links. The history replaces its values of 1.
        listed_rows = "".join(f"{key},1\n" for key in keys)
        (folder / f"{quantity}s-list.csv").write_text(f"{key_header},{quantity}\n{listed_rows}")
        with (folder / f"{quantity}s.csv").open("w") as file:
            if is_wide:
                _write_wide(file, key_header, keys, dates, records)
            else:
                _write_long(file, f"when,{key_header},{quantity}", keys, dates, records)

    layout = ", layout: matrix" if is_wide else ""
    spec_path = folder / "year.yaml"
    spec_path.write_text(
        "p: 10\n"
        "vertices: {file: weights-list.csv}\n"
        f"sites: {client_nodes[:SITES].tolist()}\n"
        "edges: {file: lengths-list.csv}\n"
        "history:\n"
        f"  weights: {{file: weights.csv{layout}}}\n"
        f"  lengths: {{file: lengths.csv{layout}}}\n"
    )
    return spec_path, len(link_ends)


def _grid_links(side):
    """Return the two end nodes of each link of a square grid, as [link, end]."""
    nodes = np.arange(side * side).reshape(side, side)
    along_rows = [nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]
    along_columns = [nodes[:-1].ravel(), nodes[1:].ravel()]
    return np.hstack([along_rows, along_columns]).T


def _write_wide(file, key_header, keys, dates, records):
    """Write `records`, which is [key, day], with a row for each key."""
    file.write(f"{key_header},{','.join(dates)}\n")
    for key, series in zip(keys, records.tolist(), strict=True):
        file.write(f"{key},{','.join(map(str, series))}\n")


def _write_long(file, header, keys, dates, records):
    """Write `records`, which is [key, day], with a row for each of its numbers."""
    file.write(f"{header}\n")
    for key, series in zip(keys, records.tolist(), strict=True):
        rows = (f"{date},{key},{number}\n" for date, number in zip(dates, series, strict=True))
        file.write("".join(rows))
