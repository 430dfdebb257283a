"""Results in words: the sentences that the terminal, the report and the workbook all share.

Users read of *places* where the code has clients, and of *journeys* where it has distances.

`summary` and `sweep_summary` put together what a reader sees first, from `effects`, `rule_costs`
and `certainty`. `findings` and `assumptions`, with its `prices`, come later on the page. `numbers`
and `quantities` decide how many digits are shown, `bounds` does so beside a rule's bound, and
`currency` makes money of them. `names` puts names into sentences, and `wrapping` breaks them into
lines.
"""
