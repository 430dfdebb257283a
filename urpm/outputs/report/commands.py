"""The commands that give a result again."""

import shlex

from urpm.model.rules import AUTO
from urpm.results.result import Result
from urpm.scenarios.source import DAYS


def command_for(result: Result) -> str:
    cdfs, setup, proof = result.cdfs, result.cdfs.setup, result.cdfs.proof
    sampled = setup.grid is None and setup.varies and setup.source != DAYS
    shared = _flags(
        metric=setup.metric,
        max_distance=setup.max_distance,
        within=setup.within,
        objective=setup.objective if setup.within is not None else None,
        grid=setup.grid,
        samples=setup.samples if sampled else None,
        seed=setup.seed if setup.random else None,
        solver=proof.solver if proof and proof.solver != "auto" else None,
        time_limit=proof and proof.time_limit,
    )
    shared = [setup.network, "-p", str(setup.p or AUTO), *shared]
    ideal = _flags(ideal_gap=result.ideal.gap) if result.ideal else ["--no-ideal"]
    criterion = (proof and proof.criterion) or cdfs.criterion
    plans = _flags(criterion=criterion, allocation=cdfs.allocation)
    search = _flags(top=proof.top, gap=proof.gap) if proof else []
    named = [",".join(map(_csv_cell, plan.sites)) for plan in result.plans if plan.named]
    if result.is_searched:
        compare = [word for plan in named for word in ("--compare", plan)]
        return shlex.join(["urpm", "solve", *shared, *plans, *search, *ideal, *compare])
    sites = [word for plan in named for word in ("--sites", plan)]
    parts = {"best.npz": search, "named.npz": sites}
    commands = [["cdf", *shared, *plans, *own, "-o", name] for name, own in parts.items() if own]
    if result.ideal:
        commands.append(["ideal", *shared, *ideal, "-o", "ideal.npz"])
        stored = filter(parts.get, parts)
        commands.append(["rank", "ideal.npz", *stored, "--criterion", cdfs.criterion])
    return "\n".join(shlex.join(["urpm", *command]) for command in commands)


def _flags(**values: object) -> list[str]:
    given = ((name, value) for name, value in values.items() if value is not None)
    return [word for name, value in given for word in (f"--{name.replace('_', '-')}", str(value))]


def _csv_cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',"') else name
