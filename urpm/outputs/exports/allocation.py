"""The allocation as CSV."""

from urpm.outputs.csv_rows import to_csv
from urpm.outputs.exports.coordinates import coordinate_cells, for_export
from urpm.outputs.exports.rows import client_rows, today_cells, use_cells
from urpm.results.result import Result


def allocation_csv(result: Result) -> bytes:
    """Programs rely on a row for every listed vertex, even a mere junction."""
    layout = for_export(result.layout)
    use = result.best.site_use
    rows = []
    for i, j, cells in client_rows(result, with_junctions=True):
        cells |= coordinate_cells(layout, layout.client_xy, i)
        if layout.capacity is not None:
            cells |= {f"site_{key}": value for key, value in use_cells(use.get(j)).items()}
        rows.append(cells | today_cells(result, i, cells))
    return to_csv(rows).encode()
