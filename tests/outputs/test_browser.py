"""The report as a browser lays it out."""

import json
import shutil

import pytest
from helpers import PAPER, ROOT
from playwright.sync_api import sync_playwright
from study_helpers import valley, wards

import urpm

PHONE = {"width": 360, "height": 640}
DESK = {"width": 1280, "height": 720}
HOSTILE = "</title></style><script>x()</script><b>"

# Runs in the page, and lists any text that overflows its container, or covers other text or data.
FIND_LAYOUT_FAULTS = """() => {
  const faults = [], page = document.documentElement, placed = [];
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    const range = document.createRange();
    range.selectNodeContents(node);
    const owner = node.parentElement.closest("svg, td, th, li, p, h1, h2, dt, pre");
    for (const box of node.data.trim() ? range.getClientRects() : []) {
      const frame = owner.getBoundingClientRect();
      const slack = owner.matches("svg") ? 0.5 : 4;
      if (box.left < frame.left - 0.5 || box.right > frame.right + 0.5 ||
          box.top < frame.top - slack || box.bottom > frame.bottom + slack)
        faults.push("overflows: " + node.data);
      if (owner.matches("svg") && box.width) placed.push([box, node.data]);
    }
  }
  // A line's box is taller than its letters, so lines of one label meet by a little.
  const meet = (a, b, by) => a.left + by < b.right && b.left + by < a.right &&
                             a.top + by < b.bottom && b.top + by < a.bottom;
  placed.forEach(([box, text], k) => placed.slice(0, k).forEach(([earlier, name]) => {
    if (meet(box, earlier, 0.3 * Math.min(box.height, box.width, earlier.height, earlier.width)))
      faults.push("overlap: " + text + " | " + name);
  }));
  for (const name of document.querySelectorAll(".map .name tspan"))
    for (const mark of document.querySelectorAll(".dots circle, .areas path"))
      if (meet(name.getBoundingClientRect(), mark.getBoundingClientRect(), 3))
        faults.push("covers data: " + name.textContent);
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH; install Debian's `chromium` to run this")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, timeout=0)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    """Yield a function that opens an answer's report and returns the page.

    After the test, check that the page fetched nothing else and logged no error.
    """
    page = browser.new_page()
    address = (tmp_path / "a.html").as_uri()
    requests = []
    errors = []
    page.set_default_timeout(300_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)

    def open_report(answer):
        urpm.report(answer, tmp_path / "a.html")
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert (set(requests), errors) == ({address}, [])


@pytest.mark.slow
@pytest.mark.parametrize("screen", [PHONE, DESK], ids=["phone", "desk"])
def test_the_first_screen_says_what_to_do_what_it_changes_and_how_sure(show, tmp_path, screen):
    """The header fits without scrolling, and the map is as wide as the header."""
    page = show(urpm.solve(valley(tmp_path)))
    page.set_viewport_size(screen)
    header = page.locator("header")
    assert header.bounding_box()["y"] + header.bounding_box()["height"] <= screen["height"]
    assert [line for line in header.inner_text().splitlines() if line][:7] == [
        "Clinics in the valley",
        "Open Cedar, and close Damson and Elm",
        "Keep: Ash",
        "What it means",
        "The mean journey rises from 1.40 to 2.50 minutes.",
        "The share of patients within 5 minutes falls from 100% to 90.0%.",
        "Elm is worst off, at 20 minutes; today's worst is 3.",
    ]
    assert "Proven optimal" in header.inner_text()
    map_box = page.locator("svg.map").bounding_box()
    assert map_box["width"] == pytest.approx(header.bounding_box()["width"])


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["Queen Alexandra Memorial Cottage Unit", "W" * 37, "病院" * 18])
def test_nothing_overflows_or_overlaps_with_names_of_forty_letters(show, tmp_path, stem):
    title_and_units = f"title: {stem * 2}\nunits: {{demand: {stem}, distance: {stem}}}\n"
    network = wards(tmp_path, lambda k: f"{stem}{k:03}", more=title_and_units)
    for answer in (urpm.solve(network, samples=8), urpm.sweep(network, [3, 4], samples=8, top=1)):
        page = show(answer)
        for media, width in (("screen", 320), ("screen", 600), ("screen", 760), ("print", 690)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(FIND_LAYOUT_FAULTS) == [], (media, width)


@pytest.mark.slow
def test_nothing_overflows_in_a_report_on_rules(show):
    spec = ROOT / "samples" / "health" / "health.yaml"
    page = show(urpm.solve(spec, samples=8, compare=[["Kingsmead", "Millgate", "Oxlea"]]))
    assert "What the rules cost" in page.locator("header").inner_text()
    for width in (320, 760):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FIND_LAYOUT_FAULTS) == [], width


@pytest.mark.slow
def test_nothing_overflows_in_a_report_in_money(show):
    spec = ROOT / "samples" / "warehouses" / "money.yaml"
    for answer in (urpm.sweep(spec, [3, 4], samples=8), urpm.solve(spec, samples=8)):
        page = show(answer)
        assert "£" in page.locator(".effects li").first.inner_text()
        for width in (320, 760):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(FIND_LAYOUT_FAULTS) == [], width


@pytest.mark.slow
def test_names_beside_points_cover_nothing(show):
    points = [(k % 5, k // 5 + 0.3 * (k % 2)) for k in range(20)]
    names = [f"Queen Alexandra Memorial Cottage Unit {k:02}" for k in range(20)]
    page = show(urpm.solve(urpm.from_arrays(points=points, clients=names), 6))
    assert page.locator(".wide .name").count() > 6
    for screen in (PHONE, DESK):
        page.set_viewport_size(screen)
        assert page.evaluate(FIND_LAYOUT_FAULTS) == []


@pytest.mark.slow
def test_hostile_text_stays_text(show, tmp_path):
    unit = '"><img src=x onerror=x()>{{7*7}}$a$'
    title_and_units = (
        f"title: {json.dumps(HOSTILE)}\nunits: {json.dumps({'demand': unit, 'distance': unit})}"
    )
    network = wards(tmp_path, lambda k: f"{HOSTILE}{k}", more=title_and_units)
    for answer in (urpm.sweep(network, [3, 4], samples=8, top=1), urpm.solve(network, samples=8)):
        page = show(answer)
        assert page.locator("script, b, img").count() == 0
        assert page.title() == page.inner_text(".title") == HOSTILE
        assert unit in page.inner_text(".effects")
    assert page.text_content(".areas title").startswith(HOSTILE)
    assert HOSTILE in page.inner_text(".key")


@pytest.mark.slow
def test_hovering_names_a_place_and_gives_its_figures(show):
    page = show(urpm.solve(PAPER))
    dot = page.locator(".dots circle", has_text="v6")
    dot.hover()
    assert page.text_content("circle:hover > title").splitlines() == [
        "v6",
        "Demand: 2.5",
        "Served by v4",
        "Journey: 5",
    ]
