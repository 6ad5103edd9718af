import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import no_compute


def _response(medians, rock):
    coordinates = {"level": range(len(rock)), "frequency": [1.0, 5.0, xseis.PGA]}
    ones = xr.DataArray(np.ones((len(rock), 3)), coordinates)
    scatter = xr.DataArray(np.exp([-0.2, 0.0, 0.2]), dims="realization")
    by_level = [xr.DataArray(values, dims="level") for values in (medians, rock)]
    return xr.Dataset({"factor": ones * by_level[0] * scatter, "rock_sa": ones * by_level[1]})


def test_factors_are_log_log_between_levels_and_held_beyond():
    response, amplitude = _response([1.0, 4.0], [1.0, 0.01]), [0.001, 0.1, 10.0]
    with no_compute():
        lazy = xseis.site_amplification(response.chunk(1), amplitude=amplitude)
    result = xseis.site_amplification(response, amplitude=amplitude)
    xr.testing.assert_identical(lazy.compute(), result)
    np.testing.assert_allclose(result["median_factor"][0], [4, 2, 1])
    np.testing.assert_allclose(result["sigma_ln"], 0.2)


def test_the_floor_is_recorded_where_it_acts():
    result = xseis.site_amplification(_response([2.0, 0.3], [0.1, 1.0]), floor=0.5)
    np.testing.assert_allclose(result["level_median_factor"][:, 0], [2, 0.5])
    assert result["floored"][:, 0].values.tolist() == [False, True]
    assert "3 of 6 median factors were raised" in xseis.caveats(result)[0]


def test_levels_count_only_within_their_bands():
    response = _response([2.0, 3.0], [0.1, 0.1])
    bands = {"min_frequency": ("level", [5, 0]), "max_frequency": ("level", [xseis.PGA, 5])}
    banded = response.assign_coords(bands)
    result = xseis.site_amplification(banded, amplitude=0.1)
    np.testing.assert_allclose(result["median_factor"][:, 0], [3, 2, 2])
    with pytest.raises(xseis.InputError, match="no input motion counts at 1 Hz"):
        xseis.site_amplification(banded.isel(level=[0]))
    pooled = xseis.site_amplification(response, amplitude=0.1)
    np.testing.assert_allclose(pooled["median_factor"], 6**0.5)
    np.testing.assert_allclose(pooled["sigma_ln"], np.hypot(0.2, np.log(1.5) / 2))
