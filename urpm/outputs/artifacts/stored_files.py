"""How a stored result knows its study's files, wherever it or they have been moved.

A study's files are its spec and the tables that the spec names. No output may replace one of them.
"""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from urpm.inputs.spec.sources.files import files_named_by
from urpm.model.study_files import SPEC_EXTENSIONS, StudyFiles, is_same_file


class StoredFiles(StudyFiles):
    """A study's files as an artifact lists them, with no folder.

    So an artifact tells nothing of the machine that made it, and its bytes do not depend on where
    it is saved. The study is looked for in the folders above a file that is about to be replaced.
    """

    def includes(self, target: Path) -> bool:
        """Return whether `target` is a listed file of the same size, or one that the spec names."""
        if not target.is_file():
            return False
        specs = set(self._possible_spec_paths(target))
        for folder, size in self._folders_with_listed_name(target):
            if target.stat().st_size == size:
                return True
            specs.update(_specs_in(folder))  # the spec may have been renamed
        named_files = (file for spec in specs for file in files_named_by(spec))
        return any(is_same_file(file, target) for file in named_files)

    def _possible_spec_paths(self, target: Path) -> Iterator[Path]:
        """Yield each path at which the spec might be: in the working folder, or above `target`."""
        spec = PurePosixPath(self.paths[0])
        for folder in (Path.cwd(), *target.absolute().parents, *target.resolve().parents):
            yield from (folder / spec, folder / spec.name)

    def _folders_with_listed_name(self, target: Path) -> Iterator[tuple[Path, int]]:
        """Yield each folder below which `target` has a listed path, and the size listed for it."""
        for location in {target.absolute(), target.resolve()}:
            for path, size in zip(self.paths, self.sizes, strict=True):
                depth = min(len(PurePosixPath(path).parts), len(location.parents))
                folder = location.parents[depth - 1]
                if is_same_file(folder / path, target):
                    yield folder, size


def read_inputs(studies: list[dict[str, int]]) -> tuple[StudyFiles, ...]:
    """Return the studies' files from their stored form, which is a size for each path."""
    return tuple(
        StoredFiles(tuple(size_by_path), tuple(size_by_path.values())) for size_by_path in studies
    )


def write_inputs(inputs: tuple[StudyFiles, ...]) -> list[dict[str, int]]:
    """Return the stored form of the studies' files, which is a size for each path.

    Artifacts are left out, as they are earlier outputs that a later run may well replace.
    """
    studies = (files for files in inputs if files.paths and not files.is_artifact)
    return [dict(zip(files.paths, files.sizes, strict=True)) for files in studies]


def _specs_in(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if path.suffix.lower() in SPEC_EXTENSIONS]
