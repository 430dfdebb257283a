"""The figures of a chosen plan besides its cost, such as its journeys and its sites' loads.

`journeys` has the measures of clients and `sites` those of sites. Both draw on `service`, which
traces who is served where. `rule_values` measures each plan against the spec's rules,
and `money` says where its cost goes.

To add a figure, write a class that fits `measure.Measure`, and list it in `registry.MEASURES`. It
is then computed for ranked plans, named plans and today's alike. It is merged, saved and read back
under its name, and the JSON shows it if it has a single value for each plan.
"""
