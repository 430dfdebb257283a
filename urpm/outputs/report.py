"""One HTML page that needs nothing else."""

import shlex
from importlib import resources
from pathlib import PurePath

import jinja2
from markupsafe import Markup

from urpm.outputs.pictures.page import inline_svg
from urpm.outputs.text.narrative import Narrative
from urpm.outputs.text.tables import Digest
from urpm.results.result import Result
from urpm.version import VERSION


def report_html(result: Result) -> str:
    words, digest = Narrative(result), Digest(result)
    template = (resources.files("urpm.outputs") / "report.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.from_string(template).render(
        network=PurePath(result.cdfs.setup.network).name,
        headline=words.headline(120),
        summary=words.summary(),
        findings=words.findings(),
        varies=words.varies,
        has_ideal=result.ideal is not None,
        map=Markup(inline_svg(result, "map")),  # matplotlib has escaped the names in these
        curves=Markup(inline_svg(result, "curves")),
        ranking=digest.ranking(20),
        service=digest.service(len(result.plans[0].sites)),
        command=command_for(result),
        fingerprint=result.cdfs.setup.fingerprint,
        version=VERSION,
    )


def command_for(result: Result) -> str:
    """The commands that give this result again."""
    cdfs, setup, proof = result.cdfs, result.cdfs.setup, result.cdfs.proof
    sampled = setup.grid is None and Narrative(result).varies
    shared = _flags(
        metric=setup.metric,
        grid=setup.grid,
        samples=setup.samples if sampled else None,
        seed=setup.seed if setup.random else None,
        solver=proof.solver if proof and proof.solver != "auto" else None,
        time_limit=proof and proof.time_limit,
    )
    shared = [setup.network, "-p", str(setup.p), *shared]
    ideal = _flags(ideal_gap=result.ideal.gap) if result.ideal else ["--no-ideal"]
    plans = _flags(
        criterion=(proof and proof.criterion) or cdfs.criterion, allocation=cdfs.allocation
    )
    search = _flags(top=proof.top, gap=proof.gap) if proof else []
    named = [",".join(map(_csv_cell, plan.sites)) for plan in result.plans if plan.named]
    if result.is_searched:
        compare = [word for plan in named for word in ("--compare", plan)]
        return shlex.join(["urpm", "solve", *shared, *plans, *search, *ideal, *compare])
    parts = {
        "best.npz": search,
        "named.npz": [word for plan in named for word in ("--sites", plan)],
    }
    commands = [["cdf", *shared, *plans, *own, "-o", name] for name, own in parts.items() if own]
    if result.ideal:
        commands.append(["ideal", *shared, *ideal, "-o", "ideal.npz"])
        commands.append(
            ["rank", "ideal.npz", *filter(parts.get, parts), "--criterion", cdfs.criterion]
        )
    return "\n".join(shlex.join(["urpm", *command]) for command in commands)


def _flags(**values: object) -> list[str]:
    given = ((name, value) for name, value in values.items() if value is not None)
    return [word for name, value in given for word in (f"--{name.replace('_', '-')}", str(value))]


def _csv_cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',"') else name
