"""The spec's `rules`, `min_load` and `max_load`, on their way from a network to a result.

A `rulebook` holds them for one run, and imposes them on a solver's goal. Its two halves are the
`site_rules`, with `spacing`, and the `service_rules`. Those on service are tested on the clients'
expected `journeys`, which `preparing` gets ready before any search. `measuring` tabulates the
journeys, and `nearest_sites` or `cheapest_sites` works out those of a large problem on demand.
"""
