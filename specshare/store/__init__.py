"""A run's folder: config.toml, summary.json, slots.csv, events.csv and packets.csv."""

from specshare.store.reader import StoredRun, load_run
from specshare.store.summary import LinkSummary, Summary
from specshare.store.totals import Totals
from specshare.store.writer import writing_run

__all__ = ["LinkSummary", "StoredRun", "Summary", "Totals", "load_run", "writing_run"]
