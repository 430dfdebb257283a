"""The reading of a spec's sections, which are the keys that hold rows.

`section.py` reads one, after `shaping.py` has joined and filtered its table. `section_places.py`
and `router_reply.py` serve two kinds of rows. `unused_columns.py` then reviews what no key has
read, with `further_fields.py` for typed places.
"""
