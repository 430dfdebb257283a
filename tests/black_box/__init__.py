"""Property tests of a spec's `rules` and money, which go only through the public functions.

- `tables.py` turns a spec's dict into plain tables of costs and distances. `money_tables.py` does
  so for specs with money, by the formulas and the quadrature of `tariffs.py`.
- `brute_force.py` judges every plan by those tables, and shares no code with urpm's rules or costs.
- `studies.py` makes up small specs, with rules whose bounds lie where plans really are.
  `money_studies.py` gives some of them money and a history.
- `seeds.py` gives each test its random numbers.
- `checks.py` holds an answer of urpm's to the brute force, and `refusals.py` a lack of one.
  `money_checks.py` checks the parts of a cost, and the journeys that go with them.

A failure prints its spec as JSON. Unless it has a history, `urpm solve` reads that as it is.
"""
