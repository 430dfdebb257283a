"""Print constraints that hold each dependency at the floor that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
TOOLS = "dev"  # the one extra that users do not install, and that needs no floors
FOLLOWERS = {"distributed", "llvmlite"}  # dask and numba decide the versions of these


def floors() -> dict[str, str]:
    """Return the lowest version that pyproject.toml allows of each package that users install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra, extra_requirements in project["optional-dependencies"].items():
        if extra != TOOLS:
            requirements += extra_requirements
    floor_of = {}
    for requirement in requirements:
        match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
        if not match:
            raise SystemExit(f"pyproject.toml: {requirement} has no floor. Write name>=version.")
        name, version = match.groups()
        floor_of[canonical(name)] = version
    return floor_of


def usual_pins() -> dict[str, str]:
    """Return the version that constraints.txt pins of each package, except the `FOLLOWERS`."""
    pins = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text("utf-8"), re.M)
    return {canonical(name): version for name, version in pins if name not in FOLLOWERS}


def canonical(name: str) -> str:
    """Return a package's name in the one spelling by which pip compares names."""
    return re.sub(r"[-_.]+", "-", name).lower()


if __name__ == "__main__":
    for name, version in (usual_pins() | floors()).items():
        print(f"{name}=={version}")
