import numpy as np
import pytest

from specshare.config import load_config
from specshare.store import Totals, writing_run
from specshare.store.records import TRANSMISSION, Batch


@pytest.fixture
def make_run(tmp_path, monkeypatch):
    """Store a made-up run on ideal air: equal turns at 0.5 bits per channel use in all, and 1 W."""
    monkeypatch.chdir(tmp_path)

    def make(folder="run", names=("a", "b"), slots=200, lost_every=0, **batch):
        links = [{"name": name, "min_rate": 0.5 / len(names)} for name in names]
        config = load_config({"air": {"model": "ideal"}, "link": links})
        rows = np.zeros(slots, TRANSMISSION)
        rows["slot"] = np.arange(slots)
        rows["link"] = rows["slot"] % len(names)
        rows["own"], rows["power_w"], rows["sent_rate"], rows["rate"] = 1, 1.0, 0.5, 0.5
        rows["estimate"] = np.random.default_rng(0).gamma(256, 1 / 277, slots)
        rows["distress"] = rows["estimate"] > 1
        if lost_every:
            rows["rate"][::lost_every] = 0
        (tmp_path / folder).mkdir(parents=True)
        totals = Totals(config, air="ideal", seed=0, slots_asked=max(slots, 1))
        with writing_run(tmp_path / folder, config, totals) as add:
            add(Batch(slots, rows, 0.99, **batch))
        return tmp_path / folder

    return make
