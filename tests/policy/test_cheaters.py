import numpy as np
import pytest

from policy.cheaters import best_response_w
from policy.curves import ShannonCurve


@pytest.mark.parametrize("cap_w", [np.inf, 0.1])
def test_the_best_response_is_water_filling(cap_w):
    levels = np.array([1, 2, 5, 7.9, 8, 20, np.inf])
    expected = np.clip(0.05 * (2**3 - levels), 0, cap_w)
    found = best_response_w(ShannonCurve(), 3.0, 0.05, levels, cap_w)
    assert found == pytest.approx(expected, abs=1e-3)
