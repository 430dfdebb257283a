# The example of Soltanpour, Baroughi and Alizadeh (2020), doi:10.22190/FUMI2001055S:
# two warehouses are to supply supermarkets in six districts.
#
#   urpm check FILE    says what was understood
#   urpm solve FILE    ranks the plans
#
# A value is a number or a distribution.
#   Uncertain (an expert's belief):  L(low, high), Z(low, likely, high), ...
#   Random (known from data):        U(low, high), triangular(low, mode, high), ...

p: 2                # how many sites to open; -p overrides it

vertices:           # id: demand
  v1: 2
  v2: L(2, 4)
  v3: U(2, 3)
  v4: 3
  v5: L(1, 2)
  v6: L(2, 3)

edges:              # from, to, length; clients take the shortest route
  - [v1, v2, "L(2, 3)"]
  - [v1, v4, "L(3, 4)"]
  - [v2, v3, "U(4, 6)"]
  - [v2, v5, 2]
  - [v3, v4, "L(2, 3)"]
  - [v4, v6, 5]

# sites: [v1, v2, v4]    # the candidates; by default, every vertex
# existing: [v1]         # already open; they count toward p
# directed: true         # links are one-way
# title: Warehouses for six districts          # for the report
# units: {demand: pallets, distance: minutes}
