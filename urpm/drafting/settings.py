"""The keys of a drafted spec, each with its reason or its open question, and their text as YAML.

Names and values come from the user's files, so none is trusted to be harmless: all that is written
is escaped.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from urpm.inputs.spec.open_roles import QUESTION_MARK, ROLE_MARK

_LINE_WIDTH = 100
_INTRODUCTION = (
    f"Drafted by `urpm init --from`. Each {QUESTION_MARK} is something that the files do not "
    "settle: the likeliest answer is in force, and each other is a commented line to put in its "
    f"place. Every command warns of those marked {ROLE_MARK} until you delete their comments. "
    "`urpm check` shows how the files are read."
)
_NEEDS_NO_QUOTES = re.compile(r"(-?\w|\.\./)([\w ./+-]*\w)?", re.ASCII)
_YAML_NULLS = ("null", "Null", "NULL")


@dataclass(frozen=True)
class Setting:
    """One key of a drafted spec, with the comments that go around it."""

    key: str
    value: "str | tuple[str | list[Setting], ...] | list[Setting] | None"
    """A text, a tuple for a YAML list, or a list of nested keys. None writes only the comments."""
    guess: str = ""  # a sentence that tells the user what was assumed
    question: str = ""  # what the user must decide, because the files do not settle it
    alternatives: "list[Setting]" = field(default_factory=list)
    """The other answers to the question, which are written as commented lines."""


def open_choice(key: str, value: str | None, question: str, other_values: Iterable[str]) -> Setting:
    """Return a setting that asks a question, with `value` in force and the others on offer."""
    alternatives = [Setting(key, other_value) for other_value in other_values]
    return Setting(key, value, question=question, alternatives=alternatives)


def on_role(question: str) -> str:
    """Mark a question as one on a file's role, of which every command warns until it is deleted."""
    return f"{ROLE_MARK} {question}"


def commented_out(settings: list[Setting], *, guess: str = "", question: str = "") -> Setting:
    """Return a block that belongs to no key, and only offers these settings as commented lines."""
    return Setting("", None, guess, question, alternatives=settings)


def walk_settings(settings: list[Setting]) -> Iterator[Setting]:
    """Yield each setting, followed by those that are nested in it."""
    for setting in settings:
        yield setting
        if isinstance(setting.value, list):
            yield from walk_settings(setting.value)


def spec_text(settings: list[Setting], left_out: list[str]) -> str:
    """Return the whole spec as YAML, ending with the `left_out` sentences on unused files."""
    blocks = [_comment_lines(_INTRODUCTION, "")]
    blocks += [_yaml_lines(setting, "") for setting in settings]
    blocks.append([line for sentence in left_out for line in _comment_lines(sentence, "")])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def escape_unprintable(text: str) -> str:
    """Return the text with YAML's escapes for all that could end a line or steer a terminal."""
    return "".join(sign if sign.isprintable() else _unicode_escape(ord(sign)) for sign in text)


def one_line_yaml(setting: Setting) -> str:
    """Return a setting as one line, such as `sites: {file: a.csv, id: name}`, without comments."""
    key = _yaml_scalar(setting.key)
    return f"{key}:" if setting.value == [] else f"{key}: {_flow_yaml(setting.value or '')}"


def _flow_yaml(value: str | tuple[str | list[Setting], ...] | list[Setting]) -> str:
    if isinstance(value, list):
        nested = ", ".join(one_line_yaml(inner) for inner in value if inner.value is not None)
        return f"{{{nested}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_flow_yaml, value))}]"
    return _yaml_scalar(value)


def _yaml_lines(setting: Setting, indent: str) -> list[str]:
    """Return the lines of a setting: its comments, itself, its alternatives and any nested keys."""
    lines = _comment_lines(setting.guess, indent)
    if setting.question:
        lines += _comment_lines(f"{QUESTION_MARK}: {setting.question}", indent)
    offered = [f"{indent}# {one_line_yaml(alternative)}" for alternative in setting.alternatives]
    if isinstance(setting.value, list):
        nested = [line for inner in setting.value for line in _yaml_lines(inner, indent + "  ")]
        return [*lines, f"{indent}{setting.key}:", *offered, *nested]
    if setting.value is not None:
        lines.append(indent + one_line_yaml(setting))
    return lines + offered


def _comment_lines(text: str, indent: str) -> list[str]:
    width = _LINE_WIDTH - len(indent) - len("# ")
    lines = textwrap.wrap(escape_unprintable(text), width, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _yaml_scalar(text: str) -> str:
    """Return the text as YAML must have it: bare if that is safe, or else in double quotes."""
    if _NEEDS_NO_QUOTES.fullmatch(text) and text not in _YAML_NULLS:
        return text
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escape_unprintable(escaped)}"'


def _unicode_escape(code_point: int) -> str:
    return f"\\u{code_point:04x}" if code_point <= 0xFFFF else f"\\U{code_point:08x}"
