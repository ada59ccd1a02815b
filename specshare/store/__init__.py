"""A run's folder: config.toml, summary.json, slots.csv, events.csv and packets.csv."""

from specshare.store.reader import Run, load_run
from specshare.store.summary import LinkSummary, Summary
from specshare.store.tally import Tally
from specshare.store.writer import RunWriter

__all__ = ["LinkSummary", "Run", "RunWriter", "Summary", "Tally", "load_run"]
