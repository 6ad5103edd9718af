import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute
from xseis.core.datasets import read_dataset
from xseis.gmpe.suites import SUITE_NAMES, suite

EVENT = {"magnitude": 6.5, "mblg": 6.5, "rjb": 20.0, "rrup": 21.0, "rhypo": 23.0, "vs30": 2800.0}
NUREG = "NUREG6769_ceus_rock_single_corner"


def along(name, values):
    return xr.DataArray(values, coords={name: values})


def test_every_model_pickles_and_gives_a_plausible_spectrum():
    for name in xseis.gmpe_names():
        model = pickle.loads(pickle.dumps(xseis.gmpe_model(name)))
        ln_median, sigma = model.evaluate(model.frequency, **EVENT)
        assert 0.05 < np.exp(ln_median[-1]) < 1.0, name
        assert ((sigma > 0.3) & (sigma < 1.4)).all(), name
    assert sum(name.startswith("SouthCarolina") for name in xseis.gmpe_names()) == 11


def test_south_carolina_by_hand_with_total_sigma():
    name = "SouthCarolina_single_corner_variable_medium"
    motion = xseis.ground_motion(name, 1.0, magnitude=7.0, rjb=30.0)
    expected = -6.45963 + 1.20847 * 7 + (-1.68824 + 0.09795 * 7) * np.log(30 + np.e**2) - 0.28426
    assert motion["median_sa"] == pytest.approx(np.exp(expected))
    assert motion["sigma_ln"] == 0.8027


def test_branches_broadcast_lazily_and_equal_each_model_alone():
    names = {"Campbell2003": 0.5, "Frankel1996": 0.3, NUREG: 0.2}
    tree = xseis.logic_tree({"gmpe": names, "size": {6.0: 0.5, 7.0: 0.5}})
    distance = along("distance", [10.0, 50.0, 200.0])

    def run(model, magnitude, r):
        return xseis.ground_motion(model, [1, 4, xseis.PGA], magnitude=magnitude, rjb=r, rrup=r)

    eager = run(tree["gmpe"], tree["size"], distance)
    with no_compute():
        lazy = run(tree["gmpe"], tree["size"], distance.chunk(2))
    assert lazy["median_sa"].chunks
    xr.testing.assert_equal(lazy.compute(), eager)
    for branch in range(6):
        alone = run(tree["gmpe"].values[branch], tree["size"].values[branch], distance)
        np.testing.assert_allclose(eager["median_sa"][branch], alone["median_sa"])
    np.testing.assert_array_equal(eager["weight"], tree["weight"])
    assert all({"units", "long_name"} <= set(v.attrs) for v in eager.variables.values())


def test_a_lazy_model_is_not_computed_until_asked():
    model = xseis.gmpe_model(NUREG)
    columns = {key: ("frequency", column[:-1]) for key, column in model.coefficients.items()}
    table = xr.Dataset(columns, coords={"frequency": model.frequency}).drop_vars("frequency_hz")
    with no_compute():
        lazy = xseis.ground_motion(table.chunk(), [1.5, 10], magnitude=[5, 6], rjb=20)
    expected = xseis.ground_motion(NUREG, [1.5, 10], magnitude=[5, 6], rjb=20)
    xr.testing.assert_allclose(lazy.compute(), expected)


def test_interpolation_is_log_log_and_noted():
    motion = xseis.ground_motion("Campbell2003", [5, 10, 50**0.5], magnitude=6, rrup=30)
    low, middle, high = motion["median_sa"].values
    assert "interpolated in log frequency at 7.07107 Hz" in motion.attrs["notes"]
    assert low < middle < high
    motion = xseis.ground_motion("Frankel1996", [5, 10, 50**0.5], magnitude=6, rrup=30)
    low, middle, high = motion["median_sa"].values
    assert middle == pytest.approx((low * high) ** 0.5)
    assert "notes" not in xseis.ground_motion("Campbell2003", 5, magnitude=6, rrup=30).attrs


def test_pga_stands_for_high_frequencies_only_when_told():
    with pytest.raises(xseis.InputError, match=r"Frankel1996 is not defined at 25 Hz.*pga_freq"):
        xseis.ground_motion("Frankel1996", 25, **EVENT)
    model = xseis.gmpe_model("Frankel1996", pga_frequency=100)
    motion = xseis.ground_motion(model, [10, 1000**0.5, 100, 200, xseis.PGA], **EVENT)
    ten, middle, *rest = motion["median_sa"].values
    assert rest == [float(xseis.ground_motion("Frankel1996", xseis.PGA, **EVENT)["median_sa"])] * 3
    assert middle == pytest.approx((ten * rest[0]) ** 0.5)
    assert "takes PGA to equal Sa at 100 Hz" in motion.attrs["notes"]


@pytest.mark.parametrize(
    ("model", "frequency", "parameters", "message"),
    [
        ("Campbell2003", 1, {"magnitude": 6, "rjb": 5}, "Campbell2003 needs rrup"),
        ("Toro2002_mblg", 1, {"magnitude": 6, "rjb": 5}, "needs mblg"),
        ("BooreEtAl2014", 1, {"magnitude": 6, "rjb": 5}, "needs vs30"),
        ("Campbell2003", 0.1, EVENT, "Campbell2003 is not defined at 0.1 Hz"),
        ("Cambell2003", 1, EVENT, "did you mean 'Campbell2003'"),
        ("Campbell2003", 1, {"magnitude": 6, "distance": 5}, "rjb, rrup or rhypo"),
        ("Campbell2003", 1, {"magnitude": 6, "rrup": -5}, "rrup is -5"),
        ("Campbell2003", 1, EVENT | {"pgv": True}, "no PGV"),
        ("SadighEtAl1997", 1, EVENT | {"vs30": 400}, "rock only"),
        ("Campbell2003", 1, EVENT | {"rjb": [1, 2], "rrup": [1, 2, 3]}, "share its labels"),
        ({"Campbell2003": 0.5, NUREG: 0.4}, 1, EVENT, "sum to 0.9"),
    ],
)
def test_refusals(model, frequency, parameters, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.ground_motion(model, frequency, **parameters)


@pytest.mark.parametrize(
    ("model", "changes", "note"),
    [
        ("Frankel1996", {"rrup": 2.0}, "holds its edge for rrup"),
        (NUREG, {"magnitude": 8.0}, "extrapolated for magnitude"),
        ("Campbell2003", {"vs30": 760}, "its median ignores"),
        ("SadighEtAl1997", {}, "no rake"),
        ("NGAEast_ergodic", {}, "unconfirmed"),
    ],
)
def test_caveats_are_recorded(model, changes, note):
    assert note in xseis.ground_motion(model, 1, **EVENT | changes).attrs["notes"]


def test_caps_and_clamps():
    frequency = [1, 4 / 3, 2, 5, 100, xseis.PGA]
    strong = xseis.custom_gmpe(lambda frequency: (9.0, 0.5), frequency)
    model = xseis.gmpe_model(strong, median_cap="usgs", clamp="usgs")
    expected = [np.log(9)] * 3 + [1.099, 0.405, 0.405]
    np.testing.assert_allclose(model.evaluate(frequency)[0], expected)
    np.testing.assert_allclose(np.exp(model.ln_clamp(frequency)), [np.inf, np.inf, 6, 6, 6, 3])
    capped = xseis.ground_motion(xseis.gmpe_model(strong, median_cap=2.0))
    np.testing.assert_allclose(capped["median_sa"], 2.0)
    with pytest.raises(xseis.InputError, match="median_cap must be"):
        xseis.gmpe_model(strong, median_cap=True)


@given(st.sampled_from(SUITE_NAMES), st.floats(0.1, 100))
def test_suite_weights_sum_to_one_at_any_frequency(name, frequency):
    chosen = suite(name)
    weights = chosen.weights([frequency, xseis.PGA])
    assert len(weights) == len(chosen.models)
    np.testing.assert_allclose(weights.sum(axis=0), 1)


def test_nga_east_weights_vary_with_frequency():
    motion = xseis.ground_motion("NGAEast_epri", [100, xseis.PGA], **EVENT)
    assert motion.sizes["branch"] == 17
    np.testing.assert_allclose(motion["weight"][1], [0.1462, 0.1606], rtol=1e-3)


def test_usgs_firm_rock_table_returns_its_own_nodes():
    row = read_dataset("gmm/atkinson_boore1995_usgs_bc_table.csv").iloc[1234]
    event = {"magnitude": row["mag"], "rrup": 10 ** row["log10_r_km"]}
    motion = xseis.ground_motion("AtkinsonBoore1995_usgs_bc", 1 / row["period_s"], **event)
    assert motion["median_sa"] == pytest.approx(10 ** row["log10_y_g"])


def test_toro_1997_by_hand():
    motion = xseis.ground_motion("Toro1997_mblg", xseis.PGA, mblg=6.75, rjb=12.5)
    distance = np.hypot(12.5, 9.3)
    expected = 2.07 + 1.2 * 0.75 - 1.28 * np.log(distance) - 0.0018 * distance
    assert motion["median_sa"] == pytest.approx(np.exp(expected))
    assert motion["sigma_ln"] == pytest.approx(np.hypot(0.51, 0.37))


def test_a_python_function_is_a_model():
    def mine(frequency, magnitude, rjb, rrup, rake=0.0):
        return magnitude / (rjb + rrup) / frequency + rake, 0.5

    motion = xseis.ground_motion(xseis.custom_gmpe(mine, [1, 4]), 2, magnitude=6, rjb=1, rrup=2)
    assert motion["median_sa"] == pytest.approx(1.0)
    with pytest.raises(xseis.InputError, match="did you mean 'magnitude'"):
        xseis.custom_gmpe(lambda frequency, magnitud: (1, 1), [1])
    with pytest.raises(xseis.InputError, match="give g, not ln g"):
        xseis.ground_motion(xseis.custom_gmpe(lambda frequency: (-2.0, 0.5), [1]))
