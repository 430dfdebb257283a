"""Write the parts of the manual that come from the product itself. `make docs` runs this.

They are the pages in `GENERATED_PAGES`, and the README's transcript and picture. Tests fail if a
generated page is stale.
"""

import contextlib
import inspect
import re
import shlex
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

import click
from click.testing import CliRunner

import urpm
from urpm.cli.commands import urpm as command_line
from urpm.inputs.spec import keys, table_keys

DOCS = Path(__file__).parent
README_EXAMPLE = "solve samples/warehouses/warehouses.yaml"

API_GROUPS = {
    "Building a network": ("load", "from_spec", "from_arrays", "draft"),
    "Solving": ("solve", "sweep", "write_model"),
    "The three stages": ("ideal", "cdf", "rank"),
    "Showing and storing results": ("report", "plot", "export", "save", "read"),
    "Classes": ("Network", "Result", "RankedPlan", "Ideal", "Cdfs", "ModelFile"),
    "Errors": ("UrpmError", "InputError", "InfeasibleError"),
}
"""The public names under each heading of the API page. A test fails if one is left out."""

API_METHODS = {"Result": ("to_dict", "to_frames")}
"""The public methods of each class, which follow it on the API page."""

LIST_SECTIONS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Raises")
"""The numpydoc sections that hold a list of described terms, and not free text."""

_WIDEST_SIGNATURE = 92


def command_reference():
    """Return the page with the `--help` of every command."""
    settings = command_line.context_settings
    root = click.Context(command_line, info_name="urpm", terminal_width=92, **settings)
    parts = [
        "# Commands",
        "This page shows what `--help` prints for each command. `make docs` generates it.",
        _fenced("text", root.get_help()),
    ]
    for name, command in command_line.commands.items():
        help_text = click.Context(command, root, name).get_help()
        parts += [f"## urpm {name}", _fenced("text", help_text)]
    return _page(parts)


def spec_key_reference():
    """Return the page that lists every key of a spec."""
    column_names = {
        key.name for key in table_keys.TABLE_KEYS if isinstance(key, table_keys.ColumnKey)
    }
    column_keys = [key for key in table_keys.TABLE_KEYS if key.name in column_names]
    reading_keys = [key for key in table_keys.TABLE_KEYS if key.name not in column_names]
    return _page(
        [
            "# Spec keys",
            "This page lists every key of a spec. [The spec](spec.md) and [Tables](tables.md) "
            "explain how the keys fit together. `make docs` generates the page.",
            "## Sections",
            "These top-level keys hold the places, the distances and any history. A dot stands for "
            "nesting, so `history.weights` is the key `weights` within `history`.",
            _top_level_table(keys.SECTION_KEYS),
            "## Settings",
            "These top-level keys each hold a setting.",
            _top_level_table([*keys.OPTION_KEYS, keys.COST_KEY, keys.PARAMETERS_KEY]),
            "## Rules",
            "Each item of `rules` is a mapping of some of these keys.",
            _top_level_table([keys.RULES_KEY]),
            "## Keys that say how to read a table",
            "A section that is a table has the key `file`, and any of these beside it.",
            _table_key_table(reading_keys),
            "## Keys that name columns",
            "Beside `file`, these keys name the table's columns. Where a list is typed into the "
            "spec instead, they are the fields of its entries, as in `{id: a, weight: 3}`.",
            _table_key_table(column_keys),
            "## The long form of a value",
            "A [value](values.md#the-long-form) may be written as a mapping with these keys.",
            _top_level_table(keys.LONG_FORM),
        ]
    )


def _top_level_table(spec_keys):
    rows = []
    for key in spec_keys:
        rows.append((f"`{key.name}`", key.description))
        rows += [(f"`{key.name}.{subkey.name}`", subkey.description) for subkey in key.subkeys]
    return _table(("Key", "Meaning"), rows)


def _table_key_table(declared):
    rows = [(f"`{key.name}`", _section_names(key.sections), key.description) for key in declared]
    return _table(("Key", "Sections", "Meaning"), rows)


def _section_names(sections):
    if set(sections) == set(keys.SECTIONS):
        return "all"
    nested = {name: f"history.{name}" for name in keys.HISTORIES} | {"supply": "supply.from"}
    return ", ".join(f"`{nested.get(name, name)}`" for name in sections)


class Term(NamedTuple):
    """One entry of a numpydoc list, such as a parameter or an error that is raised."""

    heading: str  # the names before " : ", or the whole line if there is no type
    type: str
    description: str


def docstring_sections(documented):
    """Return the text of each section of a numpydoc docstring by its title. The first has none."""
    pieces = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented) or "", flags=re.M)
    titles = ["", *pieces[1::2]]
    return {title: text.strip("\n") for title, text in zip(titles, pieces[::2], strict=True)}


def terms_of(section):
    """Return the entries of a list section: each is a flush line, and its indented description."""
    terms = []
    for first_line, indented in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n| .*)*)", section, re.M):
        heading, _, type_name = first_line.partition(" : ")
        terms.append(Term(heading, type_name, textwrap.dedent(indented).strip()))
    return terms


def api_reference():
    """Return the page that describes every public name, from its docstring."""
    contents = [
        (group, ", ".join(f"[`{name}`](#{_api_anchor(name)})" for name in names))
        for group, names in API_GROUPS.items()
    ]
    parts = [
        "# Python API",
        "This page describes every public name of the package `urpm`, whose version is in "
        "`urpm.__version__`. Anything that is not listed here is internal, and may change. "
        "[Using urpm from Python](python.md) is the introduction.",
        "`make docs` generates the page from the docstrings. The examples assume `import urpm`, "
        "and run in the top folder of a clone.",
        _table(("Topic", "Names"), contents),
    ]
    for group, names in API_GROUPS.items():
        parts.append(f"## {group}")
        for name in names:
            parts += _api_entry(name, getattr(urpm, name))
            for method in API_METHODS.get(name, ()):
                parts += _api_entry(f"{name}.{method}", getattr(getattr(urpm, name), method))
    return _page(parts)


def _api_heading(name):
    """Return a name's heading. The word "class" keeps the anchors of `Ideal` and `ideal` apart."""
    return f"class {name}" if inspect.isclass(getattr(urpm, name, None)) else name


def _api_anchor(name):
    return _api_heading(name).lower().replace(" ", "-")


def _api_entry(name, documented):
    parts = [f"### {_api_heading(name)}"]
    if not inspect.isclass(documented):
        parts.append(_fenced("text", _signature(f"urpm.{name}", documented)))
    for title, text in docstring_sections(documented).items():
        if title:
            parts.append(f"**{title}**")
        if title == "Parameters" and name != "solve":
            parts.append(_parameters_beside_solve(terms_of(text)))
        elif title == "See Also":
            parts.append("\n".join(map(_cross_reference, terms_of(text))))
        elif title in LIST_SECTIONS:
            parts.append("\n".join(map(_list_item, terms_of(text))))
        else:
            parts.append(_with_fenced_examples(text))
    return parts


def _parameters_beside_solve(parameters):
    """List a function's parameters, and only name those that are described under `solve`."""
    of_solve = terms_of(docstring_sections(urpm.solve)["Parameters"])
    lines = [_list_item(term) for term in parameters if term not in of_solve]
    shared = ", ".join(f"`{term.heading}`" for term in parameters if term in of_solve)
    if shared:
        lines.append(f"- {shared}:\n  These are as in [`solve`](#solve).")
    return "\n".join(lines)


def _signature(name, function):
    """Return how a function is called, without its type hints, since its docstring has those."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    return textwrap.fill(call, _WIDEST_SIGNATURE, subsequent_indent="    ")


def _list_item(term):
    label = f"`{term.heading}` ({term.type})" if term.type else f"`{term.heading}`"
    return f"- {label}:\n{textwrap.indent(term.description, '  ')}"


def _cross_reference(term):
    """Return a list item for a line of "See Also", whose text stands where a type would."""
    links = ", ".join(f"[`{name}`](#{_api_anchor(name)})" for name in term.heading.split(", "))
    return f"- {links}: {term.type}"


def _with_fenced_examples(text):
    """Put each paragraph that starts with a doctest's prompt in a code block."""
    paragraphs = text.split("\n\n")
    return "\n\n".join(
        _fenced("pycon", paragraph) if paragraph.startswith(">>>") else paragraph
        for paragraph in paragraphs
    )


def _table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(_escaped, cells))} |" for cells in lines)


def _escaped(cell):
    return cell.replace("|", "\\|")


def _fenced(language, text):
    return f"```{language}\n{text}\n```"


def _page(parts):
    return "\n\n".join(parts) + "\n"


GENERATED_PAGES = {
    "commands.md": command_reference,
    "spec-keys.md": spec_key_reference,
    "api.md": api_reference,
}


def refresh_readme_example():
    """Solve the README's example, paste in what it prints, and draw its picture."""
    runner = CliRunner(env={"COLUMNS": "80"})
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(DOCS.parent):
        stored = f"{scratch}/result.npz"
        solve = [*shlex.split(README_EXAMPLE), "-o", stored]
        plot = ["plot", stored, "-o", "docs/warehouses.png"]
        printed = runner.invoke(command_line, solve, catch_exceptions=False).stdout
        runner.invoke(command_line, plot, catch_exceptions=False)
    lines = [f"$ urpm {README_EXAMPLE}", *(line.rstrip() for line in printed.splitlines())]
    transcript = _fenced("console", "\n".join(lines))
    readme = DOCS.parent / "README.md"
    before, after = re.split(
        r"```console\n.*?```", readme.read_text("utf-8"), maxsplit=1, flags=re.S
    )
    readme.write_text(before + transcript + after, encoding="utf-8")


if __name__ == "__main__":
    for file_name, generate in GENERATED_PAGES.items():
        (DOCS / file_name).write_text(generate(), encoding="utf-8")
    refresh_readme_example()
