"""The files that a study read, and the guard that keeps every output from replacing one."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from urpm.model.errors import InputError

SPEC_EXTENSIONS = (".yaml", ".yml")  # in lower case


@dataclass(frozen=True)
class StudyFiles:
    """Some files that were read together: a spec with its tables, or one artifact."""

    paths: tuple[str, ...]  # below `folder`, with / between the parts; the spec comes first
    sizes: tuple[int, ...]  # in bytes, when they were read
    folder: str = ""  # the deepest that holds them all
    is_artifact: bool = False

    @classmethod
    def of(cls, paths: Iterable[Path], *, is_artifact: bool = False) -> "StudyFiles":
        """Record the files that these paths lead to. Pipes and devices are left out."""
        real_paths = [path.resolve() for path in paths if os.path.isfile(path)]  # noqa: PTH113
        files = list(dict.fromkeys(real_paths))
        folder = _common_folder(files)
        below = (file.relative_to(folder) if folder else file for file in files)
        sizes = tuple(file.stat().st_size for file in files)
        return cls(tuple(path.as_posix() for path in below), sizes, folder, is_artifact)

    def includes(self, target: Path) -> bool:
        """Return whether `target` is one of the files, under any name or through any link."""
        return any(is_same_file(Path(self.folder, path), target) for path in self.paths)


def require_not_read(target: Path, inputs: Iterable[StudyFiles]) -> None:
    """Refuse to write to a file that the study read."""
    if not any(files.includes(target) for files in inputs):
        return
    what = f"this leads to {target.resolve()}, which is" if target.is_symlink() else "this is"
    raise InputError(
        f"{target}: {what} also an input of the study, and would be lost. Choose another name for "
        "the output."
    )


def _common_folder(files: list[Path]) -> str:
    """Return the deepest folder that holds all the files, or "" if they are on several drives."""
    try:
        return os.path.commonpath([file.parent for file in files])
    except ValueError:
        return ""


def is_same_file(first: Path, second: Path) -> bool:
    """Return whether both paths lead to one file that exists."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # one of them is absent, or no valid path here
        return False
