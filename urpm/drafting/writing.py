"""An outline as commented YAML. Names come from files, so none is trusted to be harmless."""

import re
import textwrap

from urpm.drafting.settings import Setting

MARK = "CHOOSE"
_WIDTH = 100
_INTRODUCTION = (
    f"Drafted by `urpm init --from`. Each {MARK} is something that the files do not settle: the "
    "likeliest answer is in force, and each other is a commented line to put in its place. "
    "`urpm check` shows how the files are read."
)
_PLAIN = re.compile(r"(-?\w|\.\./)([\w ./+-]*\w)?", re.ASCII)
_NULLS = ("null", "Null", "NULL")


def spec_text(settings: list[Setting], left_out: list[str]) -> str:
    blocks = [_comment(_INTRODUCTION, ""), *(_lines(setting, "") for setting in settings)]
    blocks.append([line for sentence in left_out for line in _comment(sentence, "")])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def visible(text: str) -> str:
    """With escapes, valid in YAML, for all that could end a line or steer a terminal."""
    return "".join(own if own.isprintable() else _escape(ord(own)) for own in text)


def one_line(setting: Setting) -> str:
    value = setting.value
    if isinstance(value, list):
        given = ", ".join(one_line(own) for own in value if own.value is not None)
        return f"{setting.key}: {{{given}}}" if given else f"{setting.key}:"
    if isinstance(value, tuple):
        return f"{setting.key}: [{', '.join(map(_scalar, value))}]"
    return f"{setting.key}: {_scalar(value or '')}"


def _lines(setting: Setting, indent: str) -> list[str]:
    lines = _comment(setting.guess, indent)
    lines += _comment(setting.doubt and f"{MARK}: {setting.doubt}", indent)
    others = [f"{indent}# {one_line(other)}" for other in setting.others]
    if isinstance(setting.value, list):
        inner = [line for own in setting.value for line in _lines(own, indent + "  ")]
        return [*lines, f"{indent}{setting.key}:", *others, *inner]
    return lines + ([] if setting.value is None else [indent + one_line(setting)]) + others


def _comment(text: str, indent: str) -> list[str]:
    lines = textwrap.wrap(visible(text), _WIDTH - len(indent) - 2, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text) and text not in _NULLS:
        return text
    return '"' + visible(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _escape(code: int) -> str:
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
