"""The files that one computing command writes: checked before the run, and written after it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from urpm.model.errors import InputError, UrpmError
from urpm.model.study_files import StudyFiles, require_not_read
from urpm.outputs import files
from urpm.outputs.artifacts.npz import write_artifact
from urpm.runs.atomic import KeptElsewhereError, require_writable


@dataclass(frozen=True)
class OutputFiles:
    """The paths given to -o, --report and --plot."""

    artifact: Path | None = None
    report: Path | None = None
    picture: Path | None = None

    def require_writable(self, inputs: Sequence[StudyFiles]) -> None:
        """Refuse a path that cannot take its output, or that two outputs share."""
        self.require_not_read(inputs)
        if self.artifact:
            require_writable(self.artifact)
            files.require_artifact_target(self.artifact)
        if self.report:
            files.require_target(self.report, files.REPORTS)
        if self.picture:
            files.require_target(self.picture, files.PICTURES)
        taken = set()
        for path, _ in self._writers():
            if path.resolve() in taken:
                raise InputError(f"{path}: this command has another use for it. Rename one output.")
            taken.add(path.resolve())

    def require_not_read(self, inputs: Sequence[StudyFiles]) -> None:
        for path, _ in self._writers():
            require_not_read(path, inputs)

    @contextmanager
    def written(self, answer: Any) -> Iterator[None]:
        """Write every file, and then let the block print the answer.

        A file that had to take another name is an error only after that. Nothing is then lost,
        and yet no script goes on with the earlier file.
        """
        renamed = []
        for path, write in self._writers():
            try:
                write(answer, path)
            except KeptElsewhereError as error:
                renamed.append(str(error))
        yield
        if renamed:
            raise UrpmError(" ".join(renamed))

    def _writers(self) -> list[tuple[Path, Callable[[Any, Path], None]]]:
        writers: list[tuple[Path | None, Callable[[Any, Path], None]]] = [
            (self.artifact, write_artifact),
            (self.report, files.write_report),
            (self.picture, files.write_picture),
        ]
        return [(path, write) for path, write in writers if path]
