"""Fuzzes a parser with small edits to sound files."""

import os

from hypothesis import given, settings
from hypothesis import strategies as st

SCRAPS = [*',;"\n\r\t -.e09:#[\0', "", "nan", "inf", "-inf", "1e308", "9e18", "a.rx", "\ufeff", "é"]
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 100))


@st.composite
def _damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    edit = st.tuples(st.integers(0, len(text)), st.integers(0, 4), st.sampled_from(SCRAPS))
    for place, lost, scrap in draw(st.lists(edit, min_size=1, max_size=3)):
        text = text[:place] + scrap + text[place + lost :]
    return text


def fuzzed(*samples):
    """Calls a test with `text`: one of the samples, damaged. FUZZ_EXAMPLES says how often."""
    chosen = settings(derandomize=True, max_examples=EXAMPLES, deadline=None, database=None)
    return lambda test: chosen(given(text=_damaged(samples))(test))
