"""The colours of maps and charts."""

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#C7B800")
"""After Okabe and Ito, whose hues stay distinct for the colour-blind."""
INK, GREY, FAINT, CLOSED = "#1a1a1a", "#595959", "#c8c8c8", "#b2182b"
