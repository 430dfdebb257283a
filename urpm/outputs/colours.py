"""The colours of maps and charts."""

# After Okabe and Ito, whose hues stay distinct for the colour-blind.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY_BLUE = "#56B4E9"
VERMILION = "#D55E00"
YELLOW = "#C7B800"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY_BLUE, VERMILION, YELLOW)  # for sites or plans, in turn

INK = "#1a1a1a"  # for text and outlines
GREY = "#595959"  # for what matters less, and for unserved places
LIGHT_GREY = "#c8c8c8"  # for the background, such as streets
RED = "#b2182b"  # for sites that close, and for limits
WHITE = "#ffffff"
