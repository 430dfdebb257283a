"""Find the questions on the files' roles that a drafted spec still holds, and warn of them.

`urpm init --from` marks each guess that the files do not confirm with a comment. A spec with a
wrong role still solves, and its plan is proven optimal for the wrong problem. So every command
warns of those comments until the user deletes them.
"""

import re

from urpm.inputs.log import ReadLog
from urpm.model.errors import list_some

QUESTION_MARK = "CHOOSE"
"""The word that starts every question in a drafted spec."""
ROLE_MARK = "(role)"
"""What follows that word, in a question on what a file or a column is."""

_ROLE_QUESTION = re.compile(rf"[ \t]*#[ \t]*{QUESTION_MARK}:? {re.escape(ROLE_MARK)}(.*)")
_LONGEST_QUESTION = 200  # characters; the note repeats a question only if it is this short
_WRAPPED_LINES = 3  # that many characters take at most this many lines of a comment


def note_open_roles(text: str, name: str, log: ReadLog) -> None:
    """Add one note that says where the spec's `text` has questions on roles, if it has any."""
    lines = text.split("\n")
    positions = [k for k, line in enumerate(lines) if _ROLE_QUESTION.match(line)]
    if not positions:
        return
    numbers = list_some([position + 1 for position in positions])
    question = _question_in(lines[positions[0] : positions[0] + _WRAPPED_LINES])
    if len(positions) == 1:
        place = f"line {numbers}"
        asks = f" It asks: {question}" if question else ""
        remedy = "Check the keys below it, and then delete that comment."
    else:
        place = f"lines {numbers}"
        asks = f" The first asks: {question}" if question else ""
        remedy = "Check the keys below each, and then delete those comments."
    log.note(
        f"{name}, {place}: a {QUESTION_MARK} on the files' roles is not settled, so a plan may be "
        f"the best for the wrong problem.{asks} {remedy}"
    )


def _question_in(lines: list[str]) -> str:
    """Return the question that starts these lines, up to its question mark, or "" if it is long."""
    comment = " ".join(line.strip(" \t\r#") for line in lines)
    question, mark, _ = comment.partition(ROLE_MARK)[2].partition("?")
    is_fit_to_show = mark and len(question) <= _LONGEST_QUESTION and question.isprintable()
    return f"{question.strip()}?" if is_fit_to_show else ""
