"""The search for sites that may stand anywhere, in the plane or on the globe. It needs only NumPy.

`spaces` measures and moves points, and `territory` holds the clients and what distance costs them.
`descent` takes many plans at once to local optima, and `polish` makes the best of those precise.
`search` leads the way from one local optimum to a better one, by `shaking` plans and by choosing
anew among the points seen so far, as `swaps` can. `proof` recognises the few provable optima.
"""
