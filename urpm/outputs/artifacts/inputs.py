"""The files that went into a result, whether it was just computed or read from an artifact.

They are tracked so that no output can replace one of them. Each `StudyFiles` is a group that was
read together: a spec with its tables, or one artifact.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from urpm.model.study_files import StudyFiles
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.results.sweeps import Sweep

Artifact = Ideal | Cdfs | Result | list[Result]
"""Anything that can be saved. A list of results is a sweep."""


def inputs_of(artifact: Artifact) -> list[StudyFiles]:
    """Return all the files that went into an artifact, other artifacts among them."""
    if isinstance(artifact, list):
        inputs = [files for result in artifact for files in inputs_of(result)]
    elif isinstance(artifact, Result):
        inputs = inputs_of(artifact.cdfs)
        if artifact.ideal:
            inputs += inputs_of(artifact.ideal)
    else:
        inputs = list(artifact.setup.inputs)
    return list(dict.fromkeys(inputs))


def inputs_to_keep(artifact: Artifact) -> list[StudyFiles]:
    """Return the inputs that saving `artifact` must not replace.

    What was read from a single artifact may be saved back to it, as to upgrade its format.
    """
    inputs = inputs_of(artifact)
    studies = [files for files in inputs if not files.is_artifact]
    is_from_one_artifact = len(inputs) == len(studies) + 1
    return studies if is_from_one_artifact else inputs


def with_origin(artifact: Artifact, path: Path) -> Any:
    """Return the artifact with the file that it was read from among its inputs."""
    origin = StudyFiles.of([path], is_artifact=True)
    return _with_inputs(artifact, (*inputs_of(artifact), origin))


def _with_inputs(artifact: Artifact, inputs: tuple[StudyFiles, ...]) -> Any:
    if isinstance(artifact, list):
        return Sweep(_with_inputs(result, inputs) for result in artifact)
    if isinstance(artifact, Result):
        ideal = artifact.ideal and _with_inputs(artifact.ideal, inputs)
        return Result(ideal, _with_inputs(artifact.cdfs, inputs))
    return replace(artifact, setup=replace(artifact.setup, inputs=inputs))
