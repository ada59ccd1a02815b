"""Puts the tables and figures into the HTML template."""

import io
import re
import warnings
from collections.abc import Sequence

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from specshare.display import style, table_html
from specshare.report import energy_figures, results, verdict
from specshare.report.sections import SECTIONS, PageSection, draw_figures
from specshare.report.subject import Subject

_MOST_CONFIG_CHARACTERS = 200_000  # the gains of 2,000 links run to tens of megabytes


def render(subjects: Sequence[Subject], generator: str) -> str:
    """The whole page. It has no script, and refers to nothing outside itself."""
    summaries = {subject.label: subject.run.summary for subject in subjects}
    several = len(subjects) > 1
    width_in = style.NARROW_IN if several else style.WIDE_IN
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("specshare.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with style.house_style():
        contents = [
            (section, {each.label: _content(section, each, width_in) for each in subjects})
            for section in SECTIONS
        ]
        return templates.get_template("page.html").render(
            generator=generator,
            subjects=subjects,
            comparison=several
            and _inline(energy_figures.comparison(summaries, style.WIDE_IN), "comparison")
            + Markup(table_html(results.side_by_side(summaries))),
            sections=[(section, by_run) for section, by_run in contents if any(by_run.values())],
            setting=results.setting,
            verdict=verdict,
            most_config_characters=_MOST_CONFIG_CHARACTERS,
        )


def _content(section: PageSection, subject: Subject, width_in: float) -> Markup:
    """One run's part of a section. Empty if it has nothing of the kind."""
    figures = draw_figures(subject, width_in, only=section.drawings)
    parts = [_inline(figure, f"{name} of {subject.label}") for name, figure in figures.items()]
    table = section.table(subject)
    return Markup().join(parts) + Markup(table_html(table) if table else "")


def _inline(figure: Figure, name: str) -> Markup:
    """The figure as an SVG element. The name salts its ids, which the whole page shares."""
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has other fonts
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(buffer, format="svg", metadata=no_metadata)
    body = re.sub(r'<g id="[^"]*"', "<g", buffer.getvalue().partition("<svg")[2])
    return Markup('<figure><svg role="img" aria-label="{}"{}</figure>').format(name, Markup(body))
