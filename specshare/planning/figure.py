"""A plan's figure."""

from specshare.display import style
from specshare.planning.result import PlanNumbers
from specshare.text import format_energy_per_bit, format_throughput


@style.house_style()
def draw(plan: PlanNumbers, width_in: float) -> style.Chart:
    """Each link's throughput, share and energy. Of many links, those that spend most."""
    present = [index for index, link in enumerate(plan.links) if link.share]
    present.sort(key=lambda index: -plan.links[index].mean_power_w)
    drawn = sorted(present[: style.MOST_LINKS])
    links = [plan.links[index] for index in drawn]
    columns = (
        ("Throughput", [link.throughput_bps for link in links], format_throughput),
        ("Share of the slots", [link.share for link in links], "{:.1%}".format),
        ("Radiated energy", [link.energy_per_bit_j or 0 for link in links], format_energy_per_bit),
    )
    figure = style.new_figure(width_in, 0.3 + style.rows_height_in(len(links)))
    panels = figure.subplots(1, len(columns), sharey=True)
    for axes, (title, values, as_text) in zip(panels, columns, strict=True):
        axes.barh(range(len(links)), values, 0.62, color=[style.colour(index) for index in drawn])
        for row, value in enumerate(values):
            style.label_bar(axes, row, value, as_text(value))
        axes.set(title=title, xticks=[], xlim=(0, 1.5 * max(values, default=0) or 1))
        axes.spines.bottom.set_visible(False)
        style.label_links(axes, [link.name for link in links])
    return figure
