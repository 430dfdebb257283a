# An invented flood-relief agency will build one depot to supply a river town. The worse the flood,
# the more pallets the town needs and the slower the low road becomes. Nobody has data on that, so
# both are beliefs, and they rise together.
#
#   Quay    is close by the low road: quick in a mild year, very slow in a bad one.
#   Bridge  is a little further, and is slowed less.
#   Ridge   is furthest, but its road stays dry; only everyday traffic varies.
#
# Mean values pick Quay, the least expected cost is at Bridge, and the safest is Ridge.
p: 1
vertices:
  Town: L(20, 180)              # pallets
sites: [Quay, Bridge, Ridge]
distances:                      # minutes
  - [Town, Quay, "L(5, 65)"]
  - [Town, Bridge, "L(26, 50)"]
  - [Town, Ridge, "U(41, 45)"]
