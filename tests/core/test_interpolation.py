import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.support import no_compute
from xseis import PGA, InputError
from xseis.core.dimensions import axis, pick
from xseis.core.interpolation import interpolate, interpolate_along
from xseis.core.units import unit_factor


@given(st.floats(-5, 5), st.floats(0.1, 10))
def test_a_power_law_is_exact(exponent, x):
    levels = np.array([0.1, 0.7, 10])
    assert interpolate(x, levels, levels**exponent) == pytest.approx(x**exponent)


def test_nothing_is_extrapolated_unless_asked():
    assert np.isnan(interpolate([0.5, 3, PGA], [1, 2], [5, 6])).all()
    assert interpolate([0.5, 3], [1, 2], [5, 6], outside="hold").tolist() == [5, 6]


def test_pga_answers_only_for_itself():
    values = interpolate([10, 50, PGA], [1, 10, PGA], [5, 6, 7])
    np.testing.assert_array_equal(values, [6, np.nan, 7])


def test_a_level_next_to_a_gap_or_a_zero_keeps_its_value():
    assert interpolate([2, 4], [1, 2, 4], [np.nan, 3, 0]).tolist() == [3, 0]


def test_chunked_equals_eager():
    array = xr.DataArray([[1.0, 100], [4, 4]], {"site": [0, 1], "frequency": [1.0, 100]})
    with no_compute():
        lazy = interpolate_along(array.chunk(1), "frequency", [10])
    np.testing.assert_allclose(lazy, [[10], [4]])


@pytest.mark.parametrize("values", [[], [0], [-1], [np.nan], [1, 1], [[1]], ["a"], [np.inf]])
def test_bad_axes_are_refused(values):
    with pytest.raises(InputError, match="amplitude"):
        axis("amplitude", values)


def test_labels_are_picked_through_round_off_or_named_as_missing():
    array = xr.DataArray([1, 2], {"aef": [0.1**4, 1e-5]})
    assert pick(array, "aef", 1e-4, "it") == 1
    with pytest.raises(InputError, match="lacks aef 1e-06"):
        pick(array, "aef", 1e-6, "it")


def test_us_units_match_nist():
    assert unit_factor("unit_weight", "pcf") == pytest.approx(0.1570875, rel=1e-6)
    assert unit_factor("stress", "psi") == pytest.approx(6.894757, rel=1e-6)
    assert unit_factor("distance", "mi") == pytest.approx(1.609344)
