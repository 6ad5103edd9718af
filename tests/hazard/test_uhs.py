import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute


def curve(rates, levels=(0.1, 0.2, 0.4, 0.8)):
    return xr.DataArray(np.array(rates, float), {"amplitude": list(levels)})


@given(st.floats(0.5, 8), st.floats(0.1, 0.8))
def test_a_power_law_is_inverted_exactly(slope, amplitude):
    hazard = curve(1e-9 * np.array([0.1, 0.2, 0.4, 0.8]) ** -slope)
    uhs = xseis.uniform_hazard_spectrum(hazard, 1e-9 * amplitude**-slope)
    assert uhs.item() == pytest.approx(amplitude)


@pytest.mark.parametrize("tail", [1e-5, 0, 4e-29, np.nan])
def test_outside_the_curve_is_nan_with_a_warning(tail):
    with pytest.warns(xseis.XseisWarning, match="aef 0.1, 1e-06 lies outside"):
        uhs = xseis.uniform_hazard_spectrum(
            curve([1e-2, 1e-3, 1e-4, tail]), [0.1, 1e-2, 1e-4, 1e-6]
        )
    np.testing.assert_allclose(uhs, [np.nan, 0.1, 0.4, np.nan])


def test_gaps_and_descending_levels_are_ordinary():
    hazard = curve([1e-2, np.nan, 1e-4, 1e-5])[::-1]
    assert xseis.uniform_hazard_spectrum(hazard, 1e-3).item() == pytest.approx(0.2)


@pytest.mark.parametrize("rates", [[1e-2, 1e-3, 2e-3, 1e-5], [1e-2, 1e-3, -1e-4, -1e-5]])
def test_impossible_curves_are_refused_even_when_lazy(rates):
    hazard = curve(rates).expand_dims(frequency=[10.0])
    with pytest.raises(xseis.InputError, match=r"10 Hz.* at 0\.4 g"):
        xseis.uniform_hazard_spectrum(hazard, 1e-3)
    with pytest.raises(xseis.InputError, match="rises or is negative"):
        xseis.uniform_hazard_spectrum(hazard.chunk(), 1e-3).compute()


def test_chunked_equals_eager_through_to_the_design_spectra():
    hazard = curve([1e-2, 1e-3, 1e-5, 1e-7]) * xr.DataArray([1, 2, 3], {"frequency": [1.0, 2, 5]})
    for design in (xseis.gmrs, xseis.urs):
        with no_compute():
            lazy = design(xseis.uniform_hazard_spectrum(hazard.chunk(2), [1e-4, 1e-5]))
        assert lazy.chunks
        xr.testing.assert_identical(
            lazy, design(xseis.uniform_hazard_spectrum(hazard, [1e-4, 1e-5]))
        )
