"""Fill the template, `page.html`."""

from importlib import resources
from pathlib import PurePath

import jinja2
from markupsafe import Markup

from urpm.outputs.pictures.figure import inline_svg
from urpm.outputs.report.commands import command_for
from urpm.outputs.text.narrative import Narrative
from urpm.outputs.text.tables import catchment_table, ranking_table
from urpm.results.result import Result
from urpm.version import VERSION


def report_html(result: Result) -> str:
    words = Narrative(result)
    template = (resources.files("urpm.outputs.report") / "page.html").read_text("utf-8")
    strict = jinja2.StrictUndefined
    environment = jinja2.Environment(autoescape=True, undefined=strict, trim_blocks=True)
    return environment.from_string(template).render(
        network=PurePath(result.cdfs.setup.network).name,
        headline=words.headline(120),
        summary=words.summary(),
        findings=words.findings(),
        varies=words.varies,
        has_ideal=result.ideal is not None,
        map=Markup(inline_svg(result, "map")),  # matplotlib has escaped the names in these
        curves=Markup(inline_svg(result, "curves")),
        ranking=ranking_table(result, 20),
        service=catchment_table(result, len(result.plans[0].sites)),
        command=command_for(result),
        fingerprint=result.cdfs.setup.fingerprint,
        version=VERSION,
    )
