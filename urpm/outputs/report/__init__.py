"""The report: one HTML page that needs no scripts, no network and no other file.

`page` fills the Jinja `templates/`. `svg_map` prepares the map for them, and `commands` writes the
command that gives the answer again.
"""
