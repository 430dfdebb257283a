"""Property tests of a spec's `rules`, which go only through the public functions.

- `tables.py` turns a spec's dict into plain tables of costs and distances.
- `brute_force.py` judges every plan by those tables, and shares no code with urpm's rules.
- `studies.py` makes up small specs, with rules whose bounds lie where plans really are.
- `seeds.py` gives each test its random numbers.
- `checks.py` holds an answer of urpm's to the brute force, and `refusals.py` a lack of one.

A failure prints its spec as JSON, which `urpm solve` reads as it is.
"""
