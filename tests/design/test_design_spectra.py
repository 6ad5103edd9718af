import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute

HORIZONTAL = xr.DataArray([0.2, 0.6, 0.3], {"frequency": [1.0, 10.0, 100.0]})


def decade(ratio, aef):
    return xr.DataArray([1.0, ratio], {"aef": [aef, aef / 10]})


@pytest.mark.parametrize(
    ("category", "aef", "ratio", "factor"),
    [
        (3, 4e-4, 1.5, 0.8),
        (3, 4e-4, 4, 0.6 * 4**0.4),
        (4, 4e-4, 1.5, 1),
        (5, 1e-4, 6, 0.6 * 6**0.8),
    ],
)
def test_asce_43_05(category, aef, ratio, factor):
    spectrum = xseis.drs(decade(ratio, aef), category)
    assert spectrum == pytest.approx(factor)
    assert ("notes" in spectrum.attrs) == (category != 5)


@given(st.floats(1, 10), st.sampled_from([(2, 4e-4), (3, 1e-4), (4, 4e-5), (5, 1e-5)]))
def test_asce_43_19_as_its_scale_factor_is_written(ratio, row):
    category, goal = row
    expected = ratio * max(1 / ratio, 0.6 * ratio**-0.2, 0.45)
    assert xseis.drs(decade(ratio, 10 * goal), category, edition="43-19") == pytest.approx(expected)


def test_bad_categories_and_spectra_are_refused():
    with pytest.raises(xseis.InputError, match="categories 3 to 5"):
        xseis.drs(decade(2, 1e-4), 2)
    with pytest.raises(xseis.InputError, match=r"lacks aef 0\.0004"):
        xseis.drs(decade(2, 1e-4), 4)
    with pytest.raises(xseis.InputError, match="check their aef"):
        xseis.gmrs(decade(0.5, 1e-4))


def test_rg160_between_and_beyond_its_points():
    spectrum = xseis.rg160_spectrum(0.5, [0.125, 0.25, 22.5**0.5, 50, xseis.PGA], damping=0.02)
    assert spectrum[0] / spectrum[1] == pytest.approx(0.25)
    np.testing.assert_allclose(spectrum[2:], 0.5 * np.array([(4.25 * 3.54) ** 0.5, 1, 1]))
    between = xseis.rg160_spectrum(1, 9, damping=0.06)
    assert between.item() == pytest.approx(2.44)
    assert "interpolated" in between.attrs["notes"]
    with pytest.raises(xseis.InputError, match="ratio"):
        xseis.rg160_spectrum(damping=5)


def test_the_ratio_of_rg160():
    ratio = xseis.vh_ratio("RG1.60", [0.1, 9, 50])["vh_ratio"]
    np.testing.assert_allclose(ratio, [1.37 / 2.05, 1, 1])


def test_the_shift_moves_the_peak_and_says_what_is_held():
    event = {"magnitude": 6.0, "rrup": 12.0, "site_class": "firm_soil"}
    plain = xseis.vh_ratio("CampbellBozorgnia2003", [1, 12.5], **event)
    moved = xseis.vh_ratio("CampbellBozorgnia2003", [0.1, 3, 37.5, 100], frequency_shift=3, **event)
    np.testing.assert_allclose(moved["vh_ratio"][1:3], plain["vh_ratio"])
    assert "sigma_ln" not in plain
    assert "held constant" in moved.attrs["notes"]
    assert "joined to its PGA" in moved.attrs["notes"]
    assert "held constant" not in plain.attrs["notes"]


@pytest.mark.parametrize("model", ["GulerceAbrahamson2011", "BozorgniaCampbell2016"])
def test_models_broadcast_lazily(model):
    magnitude = xr.DataArray([5.0, 6.0, 7.5], dims="event")
    options = {"rrup": xr.DataArray([0.0, 30.0], dims="place"), "vs30": 400, "pga_1100": 0.2}
    with no_compute():
        lazy = xseis.vh_ratio(model, magnitude=magnitude.chunk(1), **options)
    eager = xseis.vh_ratio(model, magnitude=magnitude, **options)
    xr.testing.assert_allclose(lazy, eager)
    assert eager.notnull().all().to_array().all()
    assert xseis.vertical_spectrum(HORIZONTAL, eager).sizes == {
        "frequency": 3,
        "event": 3,
        "place": 2,
    }


def test_the_sigma_of_gulerce_and_abrahamson_by_hand():
    found = xseis.vh_ratio("GulerceAbrahamson2011", 1, magnitude=6, rrup=9, vs30=400, pga_1100=0.2)
    assert found["sigma_ln"].item() == pytest.approx(np.hypot(0.471, 0.208))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("GulerceAbrahamson", {}, "did you mean"),
        ("GulerceAbrahamson2011", {"vs30": 400}, "needs pga_1100"),
        ("CampbellBozorgnia2003", {"site_class": "soil"}, "site_class"),
        ("BozorgniaCampbell2016", {"vs30": 400, "rjb": 50}, "cannot exceed"),
        ("BozorgniaCampbell2016", {"vs30": 0.4}, "vs30"),
        ("BozorgniaCampbell2016", {"vs_30": 400}, "did you mean 'vs30'"),
    ],
)
def test_bad_models_are_refused(model, options, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.vh_ratio(model, magnitude=6, rrup=20, **options)


@pytest.fixture
def binned(tmp_path):
    (tmp_path / "vh.csv").write_text(
        "frequency_hz,<0.2 g,0.2-0.5 g,0.5-1 g\n1,.6,.7,.8\n100,.8,1,1.2\n"
    )
    return xseis.read_vh_ratio(tmp_path / "vh.csv")


def test_the_spectrum_picks_its_own_bin(binned):
    scale = xr.DataArray([0.5, 1, 2], dims="case")
    with no_compute():
        ratio = xseis.vertical_spectrum((scale * HORIZONTAL).chunk(1), binned) / (
            scale * HORIZONTAL
        )
    np.testing.assert_allclose(ratio.sel(frequency=10), [0.7, 0.85, 1.0])
    on_edge = xseis.vertical_spectrum(HORIZONTAL, binned, pga=0.5) / HORIZONTAL
    np.testing.assert_allclose(on_edge, [0.8, 1.0, 1.2])


def test_a_bin_is_never_guessed(binned):
    with pytest.raises(xseis.InputError, match="PGA of 3 g"):
        xseis.vertical_spectrum(10 * HORIZONTAL, binned)
    with pytest.raises(xseis.InputError, match="neither PGA nor 100 Hz"):
        xseis.vertical_spectrum(HORIZONTAL[:2], binned)


def test_a_table_serves_pga_only_if_it_reaches_100_hz():
    horizontal = xr.DataArray([1.0, 1.0], {"frequency": [10, xseis.PGA]})
    ratio = xr.DataArray([0.7, 1.1], {"frequency": [10.0, 100.0]})
    vertical = xseis.vertical_spectrum(horizontal, ratio)
    np.testing.assert_allclose(vertical, [0.7, 1.1])
    assert "serves for PGA" in vertical.attrs["notes"]
    with pytest.raises(xseis.InputError, match="does not reach PGA"):
        xseis.vertical_spectrum(horizontal, ratio.assign_coords(frequency=[10, 50]))
