import shlex
import shutil

import pytest
from helpers import PAPER, run, write
from playwright.sync_api import sync_playwright

import urpm
from urpm.outputs.report.commands import command_for

NAME = "<b>Nord</b>"


def test_the_report_in_a_browser(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH; install Debian's `chromium` to run this")
    result = urpm.solve(write(tmp_path, PAPER.read_text().replace("v2", NAME), "<i>.yaml"))
    urpm.report(result, tmp_path / "report.html")
    address, requests, errors = (tmp_path / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, timeout=0)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.set_default_timeout(300_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(address, wait_until="networkidle")
        assert page.inner_text("h1") == f"Open {NAME}, v4"
        assert "26.750" in page.inner_text("header")
        assert "Proven optimal" in page.inner_text("header")
        assert page.locator("h2").all_inner_texts() == [
            "Ranking",
            "What each site serves",
            "How sure this is",
            "Settings that reproduce it",
        ]
        assert page.locator("tbody tr").count() == 15 + 2
        assert NAME in page.locator("svg text").all_text_contents()
        assert [svg.bounding_box()["width"] > 300 for svg in page.locator("svg").all()] == [
            True,
            True,
        ]
        assert page.locator("b, i, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        browser.close()
    assert (requests, errors) == ([address], [])


def test_the_settings_reproduce_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"samples": 48, "seed": 5}
    solved = urpm.solve(
        PAPER, 3, criterion="tail:0.7", top=2, compare=[["v1", "v2", "v3"]], **options
    )
    parts = urpm.cdf(PAPER, top=2, **options), urpm.cdf(PAPER, sites=[["v1", "v6"]], **options)
    for result in (
        solved,
        urpm.rank(urpm.ideal(PAPER, **options), *parts, criterion="quantile:0.9"),
    ):
        *first, last = (shlex.split(line)[1:] for line in command_for(result).splitlines())
        for command in (*first, [*last, "-o", "again.npz"]):
            assert run(*command).exit_code == 0
        assert urpm.read("again.npz").to_dict() == result.to_dict()
