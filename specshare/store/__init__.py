"""A run's folder: config.toml, summary.json, slots.csv, events.csv and packets.csv."""

from specshare.store.reader import Run, load_run
from specshare.store.summary import LinkSummary, Summary
from specshare.store.totals import Totals
from specshare.store.writer import writing_run

__all__ = ["LinkSummary", "Run", "Summary", "Totals", "load_run", "writing_run"]
