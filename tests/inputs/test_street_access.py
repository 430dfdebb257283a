"""Where places get onto the streets: beside barriers, above tunnels and on islands."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import urpm
from urpm.inputs.formats.openstreetmap.cutting import WayPoints, cut_into_lines
from urpm.model.errors import InfeasibleError

pytest.importorskip("osmium")

METRES_PER_DEGREE = np.array([111_319.49, 110_574.27])  # east and north, at the equator
SPEC = "vertices: {file: h.csv}\nsites: {file: s.csv}\nedges: {file: %s}\n"
STREET = "highway=residential"


def degrees(point):
    return (np.array(point) / METRES_PER_DEGREE).round(7).tolist()


def extract(ways, node_tags):
    """Return an extract. Each way is its tags and then its points, in metres east and north."""

    def tag_elements(text):
        pairs = (pair.split("=") for pair in text.split(", ") if pair)
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)

    points = list(dict.fromkeys(point for _, *line in ways for point in line))
    parts = []
    for number, point in enumerate(points, 1):
        lon, lat = degrees(point)
        tags = tag_elements(node_tags.get(point, ""))
        parts.append(f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
    for number, (tags, *line) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{points.index(point) + 1}"/>' for point in line)
        parts.append(f'<way id="{number}">{refs}{tag_elements(tags)}</way>')
    return f'<osm version="0.6">{"".join(parts)}</osm>'


def places(named_points):
    rows = (f"{name},{degrees(xy)[0]},{degrees(xy)[1]}" for name, xy in named_points.items())
    return "\n".join(["id,lon,lat", *rows])


def east(north, start, stop, step=100):
    """Return the points of a line that runs east."""
    return [(x, north) for x in range(start, stop + 1, step)]


def best(network, p=1):
    """Return the best sites, and their cost to the nearest metre."""
    plan = urpm.solve(network, p).plans[0]
    return sorted(plan.sites), round(plan.expected_cost)


@pytest.fixture
def town(load):
    def loaded(ways, homes, sites, node_tags=None, spec=SPEC % "t.osm"):
        streets = extract(ways, node_tags or {})
        return load(spec, t_osm=streets, h_csv=places(homes), s_csv=places(sites))

    return loaded


class TestBarriers:
    """A barrier cuts a way in two, and places snap to the side on which they lie."""

    RING = ((STREET, (0, 0), (900, 0), (2000, 0), (2000, 500), (0, 500), (0, 0)),)

    @pytest.mark.parametrize(("x", "metres"), [(880, 900), (920, 4100)])
    def test_a_place_keeps_to_its_own_side(self, town, x, metres):
        bollard = {(900, 0): "barrier=bollard"}
        network = town(self.RING, {"home": (0, 0)}, {"works": (x, 30)}, bollard)
        assert best(network) == (["works"], metres)

    def test_a_side_is_named_after_the_barrier(self, town):
        spec = "vertices: {file: h.csv}\nedges: {file: t.osm}"
        network = town(self.RING, {"home": (0, 0)}, {}, {(900, 0): "barrier=block"}, spec)
        assert set(network.sites.ids) == {"1", "2 towards 1", "2 towards 3"}

    @given(st.integers(0, 10**6))
    def test_every_step_stays_and_no_route_passes_a_barrier(self, seed):
        """The ways are random, so barriers lie at junctions, at ends and next to each other."""
        random = np.random.default_rng(seed)
        size = 12
        node_ids = np.concatenate([random.permutation(size)[:4] for _ in range(5)])
        way = np.repeat(np.arange(5), 4)
        is_barrier = random.random(size) < 0.3
        xy = random.random((size, 2))[node_ids]
        blocked = is_barrier[node_ids]
        lines, _ = cut_into_lines(WayPoints(way, node_ids, xy, blocked, np.full(len(way), -1)))
        first, _ = lines.steps()
        assert len(first) == 15

        def hops(tails, heads):
            links = np.zeros((size + 30, size + 30))
            links[tails, heads] = 1
            plain = np.intersect1d(np.flatnonzero(~is_barrier), node_ids)
            return shortest_path(links, directed=False)[np.ix_(plain, plain)]

        is_open = (way[1:] == way[:-1]) & ~blocked[1:] & ~blocked[:-1]
        truth = hops(node_ids[:-1][is_open], node_ids[1:][is_open])
        assert np.array_equal(hops(lines.node_ids[first], lines.node_ids[first + 1]), truth)


def test_a_bicycle_is_pushed_against_a_one_way_street_and_along_a_footway(town):
    ways = [(f"{STREET}, oneway=yes", *east(0, 0, 1000)), ("highway=footway", (1000, 0), (1500, 0))]
    spec = SPEC % "t.osm, mode: bike, length: minutes"
    for home, site, minutes in ((0, 1500, 4 + 6), (1500, 0, 6 + 12)):
        network = town(ways, {"home": (home, 0)}, {"shop": (site, 0)}, spec=spec)
        assert best(network) == (["shop"], minutes)


class TestOffTheGround:
    """A cafe is right above a link from west to east, and 40 m from a street to the west end."""

    BELOW = ((0, 0), (500, 0), (1000, 0))
    ABOVE = ((0, 0), (0, 300), (500, 300), (500, 50))
    HOMES = (("cafe", (500, 10)),)
    SITES = (("west", (0, 0)),)

    @pytest.mark.parametrize(
        ("tags", "metres"),
        [
            *((tags, 1050) for tags in (
                "tunnel=yes", "tunnel=building_passage", "location=underground", "layer=-1",
                "level=0;-1", "level=-0.5", "indoor=yes", "highway=corridor", "route=ferry",
                "route=shuttle_train, foot=yes",
            )),
            *((tags, 500) for tags in (
                "tunnel=no", "layer=1", "level=0-3", "indoor=no", "layer=-1, tunnel=no",
            )),
        ],
    )  # fmt: skip
    def test_in_an_extract(self, town, tags, metres):
        below = tags if "highway" in tags else f"{STREET}, {tags}"
        ways = [(below, *self.BELOW), (STREET, *self.ABOVE)]
        network = town(ways, dict(self.HOMES), dict(self.SITES), spec=SPEC % "t.osm, mode: walk")
        assert best(network) == (["west"], metres)

    @pytest.mark.parametrize(("yes", "no"), [("T", "F"), ("yes", None), (True, False), (1, 0)])
    def test_in_a_layer_of_lines(self, load, yes, no):
        features = [
            {
                "geometry": {"type": "LineString", "coordinates": list(map(degrees, line))},
                "properties": {"Tunnel": tunnel, "layer": "roads-1"},
            }
            for line, tunnel in ((self.BELOW, yes), (self.ABOVE, no))
        ]
        files = {"h_csv": places(dict(self.HOMES)), "s_csv": places(dict(self.SITES))}
        network = load(SPEC % "t.geojson", t_geojson=json.dumps({"features": features}), **files)
        assert best(network) == (["west"], 1050)

    def test_in_graphml(self, load):
        nodes = "".join(
            f'<node id="{name}"><data key="x">{degrees(xy)[0]}</data>'
            f'<data key="y">{degrees(xy)[1]}</data></node>'
            for name, xy in {"a": (0, 0), "below": (500, 0), "above": (500, 50)}.items()
        )
        edges = (
            '<edge source="a" target="below"><data key="length">500</data>'
            '<data key="tunnel">yes</data></edge>'
            '<edge source="a" target="above"><data key="length">1050</data></edge>'
        )
        graph = f'<graph edgedefault="undirected"><data key="crs">epsg:4326</data>{nodes}{edges}'
        files = {"h_csv": places(dict(self.HOMES)), "s_csv": places(dict(self.SITES))}
        network = load(SPEC % "t.graphml", t_graphml=f"<graphml>{graph}</graph></graphml>", **files)
        assert best(network) == (["west"], 1050)

    def test_a_place_at_a_landing_with_no_street_is_named(self, town):
        ways = [(STREET, (0, 0), (100, 0)), ("route=ferry, motorcar=yes", (100, 0), (1500, 0))]
        network = town(ways, {"landing": (1500, 0)}, dict(self.SITES))
        assert "ferry, tunnel or underground way, by up to 1,400 m: 'landing'" in network.notes[-1]

    def test_a_column_that_makes_every_line_a_tunnel_is_ignored(self, load):
        geometry = {"type": "LineString", "coordinates": list(map(degrees, self.BELOW))}
        layer = json.dumps({"features": [{"geometry": geometry, "properties": {"tunnel": "nein"}}]})
        files = {"h_csv": places(dict(self.HOMES)), "s_csv": places(dict(self.SITES))}
        network = load(SPEC % "t.geojson", t_geojson=layer, **files)
        assert best(network) == (["west"], 500)
        assert "'tunnel'" in network.notes[0]

    def test_a_junction_in_a_tunnel_is_no_candidate(self, town):
        tunnel = f"{STREET}, tunnel=yes"
        ways = [(tunnel, *self.BELOW), (tunnel, (500, 0), (500, 50)), (STREET, (0, 0), (0, 300))]
        network = town(ways, {"home": (0, 0)}, {}, spec="edges: {file: t.osm}")
        assert network.sites.ids == ("5",)

    def test_a_place_with_only_a_ferry_near_is_refused(self, town):
        ferry = ("route=ferry, motorcar=yes", *east(0, 0, 9000, 1000))
        with pytest.raises(urpm.InputError, match=r"5,000 m from.*on a ferry"):
            town([ferry, (STREET, (0, 0), (0, 99))], {"buoy": (5000, 0)}, dict(self.SITES))
        with pytest.raises(urpm.InputError, match=r"no street on the ground.*`node:`"):
            town([ferry], {"buoy": (5000, 0)}, dict(self.SITES))


class TestIslands:
    """The main street runs east along y = 0, with a school and two homes at its east end."""

    MAIN = (STREET, *east(0, 0, 3000))

    def study(self, town, ways, home, site, **options):
        homes = {"osier": home, "elm": (2900, 0), "oak": (3000, 0)}
        sites = {"boathouse": site, "mill": (2900, 0), "school": (3000, 0)}
        return town([self.MAIN, *ways], homes, sites, **options)

    @pytest.mark.parametrize("width", [60, 250, 5000])
    def test_the_far_bank_keeps_its_places(self, town, width):
        bank = (STREET, *east(width, 0, 1000))
        footbridge = ("highway=footway", (0, 0), (0, width))
        network = self.study(town, [bank, footbridge], (0, width), (1000, width))
        sites, metres = best(network, 2)
        assert "boathouse" in sites
        assert metres == 1000 + 100
        assert "1 site snapped to streets that have no way" in network.notes[0]
        with pytest.raises(InfeasibleError, match="2 separate parts"):
            best(network, 1)

    def test_a_lone_site_on_the_far_bank_serves_nobody(self, town):
        ways = [self.MAIN, (STREET, *east(200, 0, 1000))]
        network = town(ways, {"elm": (0, 0)}, {"boathouse": (0, 200), "school": (3000, 0)})
        assert best(network) == (["school"], 3000)

    def test_places_on_a_bank_with_no_site_cross_over_and_are_named(self, town):
        ways = [self.MAIN, (STREET, *east(80, 0, 1000))]
        network = town(ways, {"osier": (0, 80), "heron": (500, 80)}, {"school": (3000, 0)})
        assert best(network) == (["school"], 3000 + 2500)
        assert "'osier'" in network.notes[0]
        assert "'heron'" in network.notes[0]

    @pytest.mark.parametrize(
        "stray",
        [east(300, 0, 100), east(20, 0, 1000), [(50, 0), (50, 100), (50, 400)]],
        ids=["a scrap", "a street that misses its junction", "one that ends between two nodes"],
    )
    def test_a_stray_strands_nobody(self, town, stray):
        network = self.study(town, [(STREET, *stray)], stray[0], stray[1])
        assert best(network) in [(["mill"], 2900 + 100), (["mill"], 2800 + 100)]

    @pytest.mark.parametrize(("width", "length"), [(90, 200), (30, 1000)])
    def test_places_on_a_short_or_near_far_bank_are_named(self, town, width, length):
        bank = (STREET, *east(width, 0, length))
        network = self.study(town, [bank], (0, width), (length, width))
        assert "'boathouse'" in network.notes[0]
        assert "'osier'" in network.notes[1]

    @pytest.mark.parametrize("access", ["private", "permit"])
    @pytest.mark.parametrize("gate", [(0, 30), (0, 60), None])
    def test_an_estate_up_a_private_drive_is_no_island(self, town, access, gate):
        drive = f"highway=service, access={access}"
        ways = [(drive, (100, 0), (0, 30)), (drive, (0, 30), (0, 60)), (STREET, *east(60, 0, 400))]
        gates = {gate: "barrier=gate, access=private"}
        network = self.study(town, ways, (0, 60), (400, 60), node_tags=gates)
        assert best(network) == (["mill"], 2900 + 100)

    def test_a_private_drive_on_an_island_leaves_it_one(self, town):
        ways = [(STREET, *east(200, 0, 1000)), (f"{STREET}, access=private", (0, 200), (0, 40))]
        assert best(self.study(town, ways, (0, 200), (1000, 200)), 2)[1] == 1000 + 100

    def test_a_small_island_counts_if_it_is_remote(self, town):
        network = self.study(town, [(STREET, *east(4000, 0, 100))], (0, 4000), (100, 4000))
        assert best(network, 2)[1] == 100 + 100

    def test_a_stray_on_an_island_belongs_to_the_island(self, town):
        ways = [(STREET, *east(500, 0, 1500)), (STREET, *east(520, 1000, 1400))]
        network = self.study(town, ways, (0, 500), (1000, 520))
        assert best(network, 2)[1] == 1000 + 100

    @pytest.mark.parametrize(
        ("barrier", "metres"),
        [
            ("barrier=bollard", 500),
            ("barrier=gate, access=private", 600),
            ("barrier=swing_gate", 600),
        ],
    )
    def test_a_district_is_apart_behind_a_bollard_but_not_a_gate(self, town, barrier, metres):
        lane = (STREET, (0, 0), (0, 100), *east(600, 0, 500))
        network = self.study(town, [lane], (0, 600), (500, 600), node_tags={(0, 100): barrier})
        assert best(network, 3)[1] == metres

    @pytest.mark.parametrize("sites", ["[heron, oak]", "[{id: x, node: 42}, {id: y, node: 31}]"])
    def test_sites_may_be_vertices_or_named_nodes(self, town, sites):
        ways = [self.MAIN, (STREET, *east(250, 0, 1000))]
        homes = {"osier": (0, 250), "heron": (1000, 250), "oak": (3000, 0)}
        spec = f"vertices: {{file: h.csv}}\nsites: {sites}\nedges: {{file: t.osm}}"
        network = town(ways, homes, {}, spec=spec)
        assert best(network, 2)[1] == 1000
        with pytest.raises(InfeasibleError, match="2 separate parts"):
            best(network, 1)
