"""Puts the tables and figures into the HTML template."""

import io
import re
import warnings
from collections.abc import Sequence

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from specshare.report import energy_figures, style, tables
from specshare.report.sections import SECTIONS, Section
from specshare.report.subject import Subject

_MOST_CONFIG_CHARACTERS = 200_000  # the gains of 2,000 links run to tens of megabytes


def render(subjects: Sequence[Subject], generator: str) -> str:
    """The whole page. It has no script, and refers to nothing outside itself."""
    several = len(subjects) > 1
    width_in = style.NARROW_IN if several else style.WIDE_IN

    def figures(section: Section, subject: Subject) -> list[Markup]:
        drawn = section.draw(subject, width_in)
        return [_inline(figure, f"{name} of {subject.label}") for name, figure in drawn.items()]

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("specshare.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with style.house_style():
        return templates.get_template("page.html").render(
            generator=generator,
            subjects=subjects,
            comparison=several
            and _inline(energy_figures.comparison(subjects, style.WIDE_IN), "comparison"),
            sections=SECTIONS,
            figures=figures,
            tables=tables,
            most_config_characters=_MOST_CONFIG_CHARACTERS,
        )


def _inline(figure: Figure, name: str) -> Markup:
    """The figure as an SVG element. The name salts its ids, which the whole page shares."""
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has other fonts
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(buffer, format="svg", metadata=no_metadata)
    body = re.sub(r'<g id="[^"]*"', "<g", buffer.getvalue().partition("<svg")[2])
    return Markup('<svg role="img" aria-label="{}"').format(name) + Markup(body)
