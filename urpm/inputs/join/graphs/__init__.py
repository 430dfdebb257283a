"""The graph of a network that has `edges`, and the clients and sites on it.

`links` names the steps. `building` numbers the nodes into a `graph`, `placement` finds each place's
node, with the help of `snapping` and `islands`, and `chains` merges the links between those nodes.
"""
