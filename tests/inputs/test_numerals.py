"""A long column is parsed by a quicker path, which must give the very same numbers."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.tables.table import TEXT, Cells

DECIMALS = st.from_regex(r"[0-9]{0,9}[.,]?[0-9]{0,8}", fullmatch=True)


@given(
    st.lists(DECIMALS | st.text("019.,-e_é ", max_size=4), min_size=1, max_size=3),
    st.sampled_from(".,"),
)
@example(["0.1", "123456789012345", ".00000000000007", "5.", ""], ".")
@example(["0,1", "1", "007"], ",")
def test_a_long_column_reads_as_a_short_one_does(texts, mark):
    def parse(copies):
        return parse_numbers(Cells.from_texts(np.array(texts * copies, TEXT)), mark, inline=False)

    np.testing.assert_array_equal(parse(2000), np.tile(parse(1), 2000))
