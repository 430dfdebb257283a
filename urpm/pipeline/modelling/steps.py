"""The steps of the command `model`: check the problem, take its expected costs, and write them."""

from pathlib import Path

from urpm.pipeline.context import Context
from urpm.pipeline.modelling.checks import require_expected_costs, require_writable_size
from urpm.pipeline.modelling.formulation import formulate
from urpm.pipeline.modelling.names import Namer
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.rules.preparing import prepare_rules
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.results.model_file import ModelFile
from urpm.runs.atomic import replacing
from urpm.solvers.mip.model_text import format_program
from urpm.version import VERSION


def write(problem: Problem, context: Context, path: Path) -> ModelFile:
    """Write the problem's model in the format that the path's extension names, and describe it."""
    require_expected_costs(problem)
    require_writable_size(problem)
    network = problem.network
    sample = take_sample(problem, context)
    problem, _ = prepare_rules(problem, context, sample)
    namer = Namer(network, problem.rulebook)
    with context.executor.progress.step("Writing the model"):
        program = formulate(problem, sample.mean, namer, context)
        context.check_abort()
        model_file = ModelFile(
            path=path,
            variables=len(program.variable_names),
            binary_variables=int(program.is_binary.sum()),
            constraints=len(program.row_names),
            p=problem.p,
            max_distance=network.rules.max_distance,
            samples=_scenarios_relied_on(problem, sample),
            site_ids=namer.sites.ids,
            client_ids=namer.clients.ids,
            warnings=(problem.unproven_least,) if problem.unproven_least else (),
        )
        text = format_program(program, path.suffix.lower(), _comments(problem, model_file, namer))
        context.check_abort()
        with replacing(path, network.inputs) as file:
            file.write(text.encode("ascii"))
    return model_file


def _scenarios_relied_on(problem: Problem, sample: Sample) -> int | None:
    """Return over how many scenarios any costs or journeys were averaged, or None if none were."""
    if not sample.is_exact:
        return int(sample.scenarios.count)
    journeys = problem.rulebook.journeys
    return journeys.scenario_count if journeys else None


def _comments(problem: Problem, model_file: ModelFile, namer: Namer) -> list[str]:
    """Return the lines that open the file, which are plain ASCII."""
    lines = [
        f"Written by urpm {VERSION} for the network with fingerprint {problem.setup.fingerprint}.",
        "The least value of the objective is the expected cost of the best plan.",
        "open(SITE) is 1 if the site is open, and serve(CLIENT,SITE) is the share that it serves.",
    ]
    if model_file.samples:
        seed = problem.settings.seed
        lines.append(f"Means are over {model_file.samples} scenarios, with the seed {seed}.")
    key_lines = namer.key_lines()
    if key_lines:
        lines += ["These aliases stand for the ids beside them. A long id takes several lines.", ""]
    return [*lines, *key_lines, ""]
