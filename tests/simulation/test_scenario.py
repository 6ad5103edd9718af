import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute
from xseis.simulation.rupture import Fault, rise_time

MODEL = xseis.stochastic_model(
    "NUREG6769_ceus_rock_single_corner",
    stress_drop_bar=100,
    spreading=1.0,
    spreading_slope=0.0,
    random_crust_m=0,
    **dict.fromkeys(["sigma_ln_stress_drop", "sigma_ln_depth", "sigma_ln_q0", "sigma_ln_kappa"], 0),
)
FREQUENCY = [0.2, 2.0, 10.0, xseis.PGA]


def motion(magnitude, along, across, model=MODEL, realizations=6, **options):
    place = {"magnitude": magnitude, "along_km": along, "across_km": across}
    return xseis.finite_source_motion(
        model, FREQUENCY, realizations=realizations, **place, **options
    )


def typical(values):
    return np.exp(np.log(values).mean("realization")).compute()


@pytest.mark.parametrize("subevents", [None, 30.0])
def test_the_long_period_spectrum_holds_the_whole_moment(subevents):
    model = xseis.stochastic_model(
        MODEL, subevent_stress_drop_bar=subevents, crust=[[0, 3.5, 2.8]], q0=1e9
    )
    found = motion(6.3, 0.0, 90.0, model, realizations=2).compute()
    np.testing.assert_allclose(found["moment"], 10 ** (1.5 * 6.3 + 16.05))
    displacement = found["fourier_amplitude"][:, 0] * 980.665 / (2 * np.pi * 0.005) ** 2
    spreading = np.hypot(90, 9) * 1e5
    moment = displacement * 4 * np.pi * 2.8 * 3.5e5**3 * spreading / (0.55 * 2**0.5)
    np.testing.assert_allclose(moment, 10 ** (1.5 * 6.3 + 16.05), rtol=0.01)


def test_the_high_frequency_levels():
    np.testing.assert_allclose(motion(7.0, 0, 50)["stress_drop"], 100)
    even = xseis.stochastic_model(MODEL, subevent_stress_drop_bar=30, sigma_ln_slip=0)
    # A thousand equal subevents that add in power: 30 bar times the fourth root of their number.
    np.testing.assert_allclose(
        motion(7.0, 0, 50, even, length_km=62.5, width_km=16)["stress_drop"],
        30 * 1000**0.25,
        rtol=0.02,
    )


def test_motion_saturates_near_a_large_fault_but_not_far_from_it():
    across = xr.DataArray([1.0, 3.0, 200.0], dims="site")
    small, large = (typical(motion(m, 0.0, across)["sa"][..., -1]) for m in (6.8, 7.8))
    point = xseis.stochastic_model(MODEL, magnitude=[6.8, 7.8], distance_km=1, depth_km=10)
    unsaturated = xseis.simulate_ground_motion(point, xseis.PGA, realizations=1)[
        "sa"
    ].values.ravel()
    assert large[0] / small[0] < 1.1 < 1.8 < unsaturated[1] / unsaturated[0]
    assert large[0] / large[1] < 1.3
    assert large[2] / small[2] > 1.3


def test_rupture_toward_a_site_is_stronger_and_shorter():
    ahead, behind = (motion(7.0, 40.0, 5.0, nucleation=(end, 0.5)) for end in (0.0, 1.0))
    ratio = typical(ahead["sa"]) / typical(behind["sa"])
    assert ratio[0] > 2 > ratio[-1] > 1.3
    assert typical(ahead["duration"]) < 0.6 * typical(behind["duration"])


def test_time_histories_have_the_spectrum_and_the_duration():
    with no_compute():
        lazy = motion(6.0, 10.0, 30.0, realizations=24, time_step=0.004)
    found = lazy.compute()
    energy = (found["acceleration"] ** 2).cumsum("time") * 0.004
    expected = 2 * (found["fourier_amplitude"] ** 2).integrate("fourier_frequency")
    assert (energy[:, -1] / expected).mean() == pytest.approx(1, abs=0.06)
    share = energy / energy[:, -1]
    duration = ((share > 0.05) & (share < 0.75)).sum("time") * 0.004
    assert (duration / found["duration"]).mean() == pytest.approx(1, abs=0.08)
    ratio = typical(xseis.response_spectrum(found["acceleration"], FREQUENCY) / found["sa"])
    assert ((ratio > 0.68) & (ratio < 1.2)).all()
    assert abs(found["acceleration"][:, [0, -1]]).max() < 1e-3 * abs(found["acceleration"]).max()
    first = motion(6.0, 10.0, 30.0, realizations=2, time_step=0.004)
    xr.testing.assert_allclose(first, found.isel(realization=[0, 1]))
    column = xseis.soil_profile([30], [300, 2830], 20, damping=0.02)
    assert xseis.site_response(column, first, 2.0)["factor"].min() > 1.5


def test_a_given_slip_model_moves_the_motion():
    sites = xr.DataArray([-15.0, 15.0], dims="site")
    found = motion(7.0, sites, 2.0, slip=[[3.0], [0.0]], length_km=60, nucleation=(0.5, 0.5))
    near, far = typical(found["sa"])
    assert (near > 2 * far).all()
    assert found["relative_slip"].sel(along_strike=slice(2, None)).max() == 0


def test_rise_times_scale_as_equation_a_9():
    assert rise_time(7.0) / rise_time(5.0) == pytest.approx(10, rel=0.03)


@given(st.floats(0, 100), st.floats(0, 1), st.floats(20, 90))
def test_a_random_site_is_at_its_rjb(rjb, share, dip):
    fault = Fault.sized(xseis.stochastic_model(MODEL, dip=dip), 7.0)
    outline = shapely.MultiPoint(fault.locate(np.array([[0, 0], [1, 1]]))[:, :2]).envelope
    assert outline.distance(shapely.Point(fault.site_at(rjb, share))) == pytest.approx(
        rjb, abs=1e-6
    )


def test_a_finite_source_makes_a_gmpe():
    changes = {"source": "finite", "magnitude": [5.0, 6.0, 7.0], "distance_km": [1, 10, 40, 150]}
    model = xseis.stochastic_model(MODEL, **changes)
    fit = xseis.fit_gmpe(xseis.simulate_ground_motion(model, FREQUENCY, realizations=8)).compute()
    fitted = xseis.ground_motion(fit, magnitude=6.0, rjb=40.0)["median_sa"]
    np.testing.assert_allclose(fitted, typical(motion(6.0, 25.0, 35.0)["sa"]), rtol=0.35)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nucleation": (2, 0)}, "two fractions"),
        ({"slip": [[0.0]]}, "not all zero"),
        ({"time_step": 1.0}, "time_step is 1 s"),
        ({"length_km": -1}, "length_km"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(xseis.InputError, match=message):
        motion(6.0, 0.0, 10.0, **options)
