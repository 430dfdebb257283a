"""The files that one computing command writes: checked before the run, and written after it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from urpm.model.errors import InputError, UrpmError
from urpm.model.study_files import StudyFiles, require_not_read
from urpm.outputs import files
from urpm.outputs.answers.view import AnswerView
from urpm.runs.atomic import KeptElsewhereError, require_writable

_Writer = Callable[[AnswerView[Any], Path], None]


@dataclass(frozen=True)
class OutputFiles:
    """The paths given to -o, --report and --plot. Each is None if it was not asked for."""

    artifact: Path | None = None
    report: Path | None = None
    picture: Path | None = None

    def require_writable(self, inputs: Sequence[StudyFiles]) -> None:
        """Refuse a path that cannot take its output, that two outputs share, or that was read."""
        self.require_not_read(inputs)
        if self.artifact:
            require_writable(self.artifact)
            files.require_artifact_target(self.artifact)
        if self.report:
            files.require_target(self.report, files.REPORT_EXTENSIONS)
        if self.picture:
            files.require_target(self.picture, files.PICTURE_EXTENSIONS)
        taken_paths = set()
        for path, _ in self._paths_and_writers():
            if path.resolve() in taken_paths:
                raise InputError(f"{path}: this command has another use for it. Rename one output.")
            taken_paths.add(path.resolve())

    def require_not_read(self, inputs: Sequence[StudyFiles]) -> None:
        """Refuse a path that would replace one of the files in `inputs`."""
        for path, _ in self._paths_and_writers():
            require_not_read(path, inputs)

    @contextmanager
    def writing(self, view: AnswerView[Any]) -> Iterator[None]:
        """Write every file of an answer, and then let the block print it.

        A file that another program holds open is saved under another name. That is an error, but
        only after the block. Nothing is then lost, and yet no script goes on with the earlier file.
        """
        renaming_messages = []
        for path, write in self._paths_and_writers():
            try:
                write(view, path)
            except KeptElsewhereError as error:
                renaming_messages.append(str(error))
        yield
        if renaming_messages:
            raise UrpmError(" ".join(renaming_messages))

    def _paths_and_writers(self) -> list[tuple[Path, _Writer]]:
        """Return each path that was given, with the function that writes an answer there."""
        writers: list[tuple[Path | None, _Writer]] = [
            (self.artifact, lambda view, path: view.save(path)),
            (self.report, files.write_report),
            (self.picture, files.write_picture),
        ]
        return [(path, write) for path, write in writers if path]
