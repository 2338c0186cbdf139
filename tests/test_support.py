"""The statistical checks must be able to fail."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from support import assert_covers, assert_has_the_right_width


def intervals(width):
    errors = np.random.default_rng(1).standard_normal(60)
    return [qt.Estimate(e, width, e - 1.96 * width, e + 1.96 * width) for e in errors]


@pytest.mark.parametrize("width", [0.4, 2])
def test_coverage_notices_intervals_of_the_wrong_width(width):
    assert_covers(intervals(1), 0)
    with pytest.raises(AssertionError):
        assert_covers(intervals(width), 0)


@pytest.mark.parametrize("width", [0.85, 1.15])
def test_the_check_of_widths_notices_a_small_fault(width):
    errors = stats.norm.ppf((np.arange(300) + 0.5) / 300)

    def check(error):
        found = [qt.Estimate(e, error, e - 1.96 * error, e + 1.96 * error) for e in errors]
        assert_has_the_right_width(found, 0)

    check(1)
    with pytest.raises(AssertionError, match="as wide as"):
        check(width)
