"""The coordinate system of a file that can declare one."""

from urpm.inputs.formats.reader import ReadRequest
from urpm.model.coordinate_systems import (
    CoordinateSystem,
    are_same_system,
    name_beside,
    system_named,
)
from urpm.model.errors import quote


def declared_system(
    request: ReadRequest, declared: str, default: CoordinateSystem | None
) -> CoordinateSystem | None:
    """The spec's `crs`, or else what the file says, or else the format's `default`."""
    own = system_named(declared.strip()) if declared.strip() else None
    if "crs" in request.keys:
        given = system_named(request.keys["crs"])
        if own and given and not are_same_system(own, given):
            request.log.note(
                f"{request.path} declares {own.name}, but was read as {name_beside(given, own)}, "
                "since `crs` says so. `crs` does not convert: remove it unless the file is wrong."
            )
        return given
    if declared.strip() and not own:
        request.log.note(
            f"{request.path}: its coordinate system {quote(declared)} is unknown, so its points "
            "were read as plain x and y. Name the system with `crs:` for this table in the spec."
        )
        return None
    return own or default
