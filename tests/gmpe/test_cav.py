import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute
from xseis.gmpe.cav import damaging_probability, pga_correlation


@given(st.floats(4, 7.5), st.floats(0.025, 2), st.floats(200, 3000))
def test_probability_grows_with_magnitude(magnitude, pga, vs30):
    small, large = damaging_probability([magnitude, magnitude + 0.5], pga, vs30)
    assert 0 <= small <= large <= 1


def test_weak_shaking_never_damages_and_lazy_equals_eager():
    pga = xr.DataArray([0.0, 0.024, 0.3, 1.5], dims="level")
    with no_compute():
        lazy = xseis.cav_probability([5.0, 7.5], pga.chunk(2), 760)
    xr.testing.assert_equal(lazy.compute(), xseis.cav_probability([5.0, 7.5], pga, 760))
    assert (lazy[:, :2] == 0).all()
    assert lazy[1, 3] > 0.999


def test_correlation():
    correlation, notes = pga_correlation([5, 100, xseis.PGA])
    np.testing.assert_allclose(correlation, [0.75, 0.93, 1.0])
    assert "holds" in notes[0]
    assert pga_correlation([5], "wus") == (pytest.approx([0.633]), [])
