"""Print constraints that hold each dependency at the floor that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
TOOLS = "dev"  # the one extra that users do not install, and that needs no floors
FOLLOWERS = {"distributed", "llvmlite"}  # dask and numba each allow only their own


def floors() -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (needs for name, needs in project["optional-dependencies"].items() if name != TOOLS)
    found = {}
    for requirement in sum(extras, project["dependencies"]):
        if not (match := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)):
            raise SystemExit(f"pyproject.toml: {requirement} has no floor. Write name>=version.")
        found[canonical(match[1])] = match[2]
    return found


def usual_pins() -> dict[str, str]:
    pins = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text("utf-8"), re.M)
    return {canonical(name): version for name, version in pins if name not in FOLLOWERS}


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


if __name__ == "__main__":
    for name, version in (usual_pins() | floors()).items():
        print(f"{name}=={version}")
