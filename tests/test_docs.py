"""The manual's examples load and run, its links resolve, and its generated pages are current.

The API page comes from docstrings, so those are checked here too.
"""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
import typing
from typing import NamedTuple

import pytest
from helpers import PAPER, ROOT, run, write

import urpm
from urpm.inputs.spec import keys, table_keys

DOCS = ROOT / "docs"
INDEX = DOCS / "README.md"
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]
GENERATOR = runpy.run_path(DOCS / "generate.py")
PUBLIC_NAMES = sorted(set(urpm.__all__) - {"__version__"})
PUBLIC_CLASSES = [name for name in PUBLIC_NAMES if inspect.isclass(getattr(urpm, name))]
PUBLIC_FUNCTIONS = [name for name in PUBLIC_NAMES if name not in PUBLIC_CLASSES]

FENCED_BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```$', re.M | re.S)
COMMAND_AND_OUTPUT = re.compile(r"^\$ (.*)\n((?:[^$\n].*\n|\n)*)", re.M)
LANGUAGES = {"yaml", "console", "python", "csv", "json", "sh", "text"}


class Block(NamedTuple):
    """A fenced block of a page. One with a `file_name` is a file that later examples may read."""

    language: str
    file_name: str
    text: str


def blocks_of(page):
    return [Block(*groups) for groups in FENCED_BLOCK.findall(page.read_text("utf-8"))]


def prose_of(page):
    return FENCED_BLOCK.sub("", page.read_text("utf-8"))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages_with(*languages):
    return [page for page in PAGES if any(b.language in languages for b in blocks_of(page))]


@pytest.fixture
def reader_folder(tmp_path, monkeypatch):
    """Work in a folder with a copy of the samples, as a reader does at the top of a clone."""
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # for an example that imports an earlier one
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_escapes_the_tests(page):
    """An indented fence, or one marked `yml` or not at all, would be passed over in silence."""
    assert "```" not in prose_of(page)
    allowed = {"text", "pycon"} if page.name == "api.md" else LANGUAGES  # doctests run its examples
    assert {block.language for block in blocks_of(page)} <= allowed


@pytest.mark.parametrize("page", pages_with("yaml"), ids=name_of)
def test_every_yaml_block_loads(page, reader_folder):
    for block in blocks_of(page):
        if block.file_name:
            write(reader_folder, block.text, block.file_name)
        if block.language == "yaml":
            urpm.load(write(reader_folder, block.text, "block.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with("console", "python"), ids=name_of)
def test_examples_run_and_print_what_is_shown(page, reader_folder):
    for block in blocks_of(page):
        if block.file_name:
            write(reader_folder, block.text, block.file_name)
        elif block.language == "python":
            runpy.run_path(write(reader_folder, block.text, "example.py"))
        elif block.language == "console":
            for command, shown in COMMAND_AND_OUTPUT.findall(block.text):
                check_transcript(command, shown)


def check_transcript(command, shown):
    """Run a command. A transcript may leave lines out, but every line that it shows is printed."""
    program, *arguments = shlex.split(command)
    assert program == "urpm"
    outcome = run(*arguments)
    shows_error = shown.startswith("Error:")
    assert (outcome.exit_code != 0) == shows_error, outcome.output
    printed = outcome.stderr if shows_error else outcome.stdout
    for line in shown.splitlines():
        assert line.strip() in printed


def anchors_of(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links_of(page):
    """Yield the file and the anchor, which may be empty, of each link within the repository."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_anchors_resolve(page):
    for target, anchor in relative_links_of(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{target.name} has no #{anchor}"


def test_every_page_is_in_the_index():
    listed = {target for target, _ in relative_links_of(INDEX)}
    unlisted = [page.name for page in DOCS.glob("*.md") if page.resolve() not in listed]
    assert unlisted == [INDEX.name]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_named_files_of_the_repository_exist(page):
    paths = re.findall(r"`((?:samples|tests|benchmarks|docs|\.ci)/[\w./-]*)`", prose_of(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def figures_in(text):
    """Return the numbers in a text as they are written, but without commas between thousands."""
    return {figure.replace(",", "") for figure in re.findall(r"\d+(?:[.,]\d+)*", text)}


def test_the_readme_takes_its_speeds_from_the_performance_page():
    speed_section = prose_of(README).split("## Speed")[1].split("\n## ")[0]
    headline_figures = figures_in(speed_section)
    assert headline_figures
    assert headline_figures <= figures_in(prose_of(DOCS / "performance.md"))


def test_the_tutorials_give_their_files_different_names():
    """A reader follows them in one folder, where `init` refuses to replace a file."""
    file_names = []
    tutorials = ("first-run.md", "spreadsheets.md", "untidy-tables.md", "map-data.md")
    for page in (README, *(DOCS / name for name in tutorials)):
        for block in blocks_of(page):
            file_names += re.findall(r"urpm init (\S+)", block.text)
            if block.file_name:
                file_names.append(block.file_name)
    assert len(file_names) == len(set(file_names))


def test_the_tutorial_shows_the_example_that_init_writes(reader_folder):
    run("init", "written.yaml")
    written = (reader_folder / "written.yaml").read_text("utf-8")
    without_comments = [line.partition("#")[0].rstrip() for line in written.splitlines()]
    shown = next(b.text for b in blocks_of(DOCS / "first-run.md") if b.language == "yaml")
    assert [line for line in without_comments if line] == shown.splitlines()


@pytest.mark.parametrize("file_name", GENERATOR["GENERATED_PAGES"])
def test_generated_pages_are_current(file_name):
    generated = GENERATOR["GENERATED_PAGES"][file_name]()
    assert (DOCS / file_name).read_text("utf-8") == generated, "run `make docs`"


def test_every_spec_key_is_on_its_page():
    page = GENERATOR["spec_key_reference"]()
    section_keys = [name for section in keys.SECTIONS for name in table_keys.table_keys(section)]
    assert [name for name in (*keys.TOP_KEYS, *section_keys) if f"\n| `{name}` |" not in page] == []


def test_every_public_name_is_on_the_api_page():
    listed = [name for names in GENERATOR["API_GROUPS"].values() for name in names]
    assert sorted(listed) == PUBLIC_NAMES


def described_names(sections, *titles):
    """Return the names that these sections of a docstring describe, without any stars."""
    names = []
    for title in titles:
        for term in GENERATOR["terms_of"](sections.get(title, "")):
            assert term.description, f"{term.heading} has no description"
            names += [name.strip(" *") for name in term.heading.split(",")]
    return names


def accepted_names(function):
    """Return a function's parameters, with the keys of a typed `**options` in place of its name."""
    names = []
    for parameter in inspect.signature(function, eval_str=True).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            names += [key for key in options.__annotations__ if not key.startswith("_")]
        else:
            names.append(parameter.name)
    return names


@pytest.mark.parametrize("name", PUBLIC_FUNCTIONS)
def test_public_functions_are_documented_in_full(name):
    function = getattr(urpm, name)
    sections = GENERATOR["docstring_sections"](function)
    needed = {"", "Parameters", "Raises", "Examples"}
    if inspect.signature(function, eval_str=True).return_annotation is not None:
        needed.add("Returns")
    assert needed <= {title for title, text in sections.items() if text}
    described = described_names(sections, "Parameters", "Other Parameters")
    assert sorted(described) == sorted(accepted_names(function))
    assert described_names(sections, "Returns", "Raises")


@pytest.mark.parametrize("name", PUBLIC_CLASSES)
def test_public_classes_are_documented_in_full(name):
    public_class = getattr(urpm, name)
    sections = GENERATOR["docstring_sections"](public_class)
    is_error = issubclass(public_class, Exception)
    needed = {"", "Examples"} if is_error else {"", "Attributes", "Examples"}
    assert needed <= {title for title, text in sections.items() if text}
    fields = getattr(public_class, "__dataclass_fields__", {})
    described = described_names(sections, "Attributes")
    assert set(described) <= {*dir(public_class), *fields}
    if public_class is urpm.RankedPlan:  # the other classes have internal fields too
        assert set(fields) <= set(described)


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_docstring_examples_run(name, reader_folder):
    docstring = inspect.getdoc(getattr(urpm, name))
    examples = doctest.DocTestParser().get_doctest(docstring, {"urpm": urpm}, name, None, None)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    assert outcome.attempted
    assert not outcome.failed


def test_every_key_of_a_result_is_described():
    described = set(re.findall(r"`(\w+)`", prose_of(DOCS / "results.md")))
    result = urpm.solve(PAPER, samples=64).to_dict()
    assert {*result, *result["plans"][0], *result["ideal"], *result["runner_up"]} <= described


@pytest.mark.parametrize("sample", sorted((ROOT / "samples").rglob("*.yaml")), ids=lambda p: p.name)
def test_samples_solve(sample):
    verdict = "Feasible" if sample.stem == "anywhere" else "Proven optimal"
    assert verdict in run("solve", sample, "--samples", 64).stdout
