import io
import math

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

import xseis
from xseis import PGA, InputError, plot

matplotlib.use("agg")
LEVELS = np.logspace(-2, 1, 7)
UNIT = 1e-6 / LEVELS**2


@pytest.fixture(autouse=True)
def every_figure_draws():
    settings = dict(matplotlib.rcParams)
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), format="png", dpi=30)
    pyplot.close("all")
    assert dict(matplotlib.rcParams) == settings


@pytest.fixture(scope="module")
def rock():
    tree = xseis.logic_tree({"rate": {1: 0.75, 5: 0.25}, "model": {"a": 0.5, "_$b": 0.5}})
    curves = xr.DataArray([UNIT, 3 * UNIT], {"frequency": [1, PGA], "amplitude": LEVELS})
    hazard = curves * tree["rate"]
    mean = xseis.mean(hazard)
    shares = xr.DataArray(np.arange(1, 16) / 120, {"source": [f"s{n}" for n in range(1, 16)]})
    fractiles = xseis.fractiles(hazard, [0.16, 0.84])
    return xr.Dataset(
        {
            "hazard": hazard,
            "mean_hazard": mean,
            "fractile_hazard": fractiles,
            "source_hazard": shares * mean,
        }
    )


@pytest.fixture(scope="module")
def column():
    return xseis.soil_profile(
        [10, 20], [200, 400, 900], 19, ["vd91_pi30", "vd91_pi30", "linear"], 0.01
    )


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_hazard_with_its_fractiles(rock):
    ax = plot.hazard_curves(rock.chunk(), PGA)
    for name, scale in {"Mean": 6, "16th": 3, "84th": 15}.items():
        np.testing.assert_allclose(lines(ax)[name], [LEVELS, scale * UNIT])
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_title("left")) == ("log", "log", "PGA")
    np.testing.assert_allclose(lines(plot.hazard_curves(rock["hazard"]))["1 Hz"][1], 2 * UNIT)


def test_small_sources_are_summed(rock):
    drawn = lines(plot.hazard_by_source(rock, 1))
    assert len(drawn) == 13 and "s4" not in drawn
    np.testing.assert_allclose(drawn["4 others"][1], 2 * UNIT * 10 / 120)
    np.testing.assert_allclose(drawn["Total"][1], 2 * UNIT)


def test_branches_by_node_and_a_counted_part_of_many(rock):
    assert legend(plot.hazard_by_branch(rock, 1, node="model")) == ["a", r" _\$b", "Mean"]
    tree = xseis.logic_tree({"rate": dict.fromkeys(range(1, 1001), 0.001)})
    ax = plot.hazard_by_branch(rock["mean_hazard"] * tree["rate"], 1)
    assert legend(ax) == ["200 of 1,000 branches", "Mean"] and len(ax.lines) == 201
    np.testing.assert_allclose(lines(ax)["Mean"][1], 1001 * UNIT)
    tree["rate"] = tree["rate"] / 10
    ax = plot.hazard_by_branch(rock["mean_hazard"] * tree["rate"], 1, node="rate")
    assert len(legend(ax)) == 5 and "200 of 1,000" in ax.get_legend().get_title().get_text()


@pytest.mark.parametrize(("period", "x"), [(False, [1, 100]), (True, [1, 0.01])])
def test_pga_is_a_labelled_point_apart(period, x):
    spectrum = xr.DataArray([0.1, 0.3, 0.2], {"frequency": [1, 100, PGA]})
    ax = plot.spectra({"GMRS": spectrum}, period=period)
    line, point = (each.get_xydata() for each in ax.lines)
    np.testing.assert_allclose(line.T, [x, [0.1, 0.3]])
    assert point[0, 1] == 0.2 and ax.xaxis.get_major_formatter()(point[0, 0]) == "PGA"
    assert point[0, 0] in ax.get_xticks() and not min(x) <= point[0, 0] <= max(x)


def test_a_given_axes_is_used_and_missing_values_are_said():
    ax = Figure().subplots()
    assert plot.spectra(xr.DataArray([np.nan, 0], {"frequency": [1, 2]}), ax=ax) is ax
    assert [text.get_text() for text in ax.texts] == ["No values to draw"]
    assert not pyplot.get_fignums()
    ax.figure.savefig(io.BytesIO())


def test_approaches_as_ratios():
    labels = {"approach": ["3", "2A"], "frequency": [1, 10], "aef": [1e-4]}
    uhs = xr.DataArray([[[0.2], [0.5]], [[0.1], [0.6]]], labels)
    np.testing.assert_allclose(lines(plot.approaches(uhs))["Approach 2A"][1], [0.1, 0.6])
    ratio = plot.approaches(uhs, 1e-4, relative_to="3")
    np.testing.assert_allclose(lines(ratio)["Approach 2A"][1], [0.5, 1.2])


def test_deaggregation_bars_are_shares_of_the_whole():
    rates = xr.DataArray(
        np.zeros((2, 3, 2)), {"magnitude": [5, 7], "distance": [5, 20, 90], "epsilon": [0, 1]}
    )
    rates[0, 0], rates[1, 2] = [1e-5, 1e-5], [0, 6e-5]
    ax = plot.deaggregation(rates)
    assert ax.name == "3d" and len(ax.collections) == 2
    assert ax.get_zlim() == pytest.approx((0, 75)) and legend(ax) == ["1", "0"]
    assert plot.deaggregation(rates * np.nan).texts[0].get_text() == "No values to draw"


def test_tornado_puts_the_widest_first(rock):
    found = xseis.sensitivity(rock["hazard"].isel(amplitude=4, drop=True))
    ax = plot.tornado(found, 1)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["rate (100%)", "model (0%)"]
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == pytest.approx((1e-6, 4e-6))


def test_a_nested_node_has_the_weights_of_its_own_branches():
    inner = xseis.logic_tree({"dip": {5: 0.3, 10: 0.7}})
    tree = xseis.combine({"zone": inner, "fault": xr.DataArray(1.0)}, [0.4, 0.6])
    texts = " | ".join(text.get_text() for text in plot.logic_tree(tree).texts)
    assert "dip | on 40% by weight | 5 | 0.3 | 10 | 0.7" in texts
    assert "model | zone | 0.4 | fault | 0.6" in texts and "3 branches" in texts


def test_profile_steps_and_realizations(column):
    ax = plot.profile(column, xseis.randomize_profile(column, 5, layering=True))
    np.testing.assert_allclose(
        lines(ax)["Base case"][:, :5], [[200, 200, 400, 400, 900], [0, 10, 10, 30, 30]]
    )
    assert ax.yaxis_inverted() and len(ax.lines) == 6 and legend(ax)[0] == "5 realizations"


def test_curves_are_in_percent_and_drawn_once(column):
    curves = xseis.soil_curves([1e-6, 1e-2], [1, 0.2], [0.01, 0.2], name="clay")
    modulus, damping = plot.soil_curves(curves)
    np.testing.assert_allclose(modulus.lines[0].get_xydata(), [[1e-4, 1], [1, 0.2]])
    np.testing.assert_allclose(lines(damping)["clay"], [[1e-4, 1], [1, 20]])
    assert len(plot.soil_curves(column)[0].lines) == 1
    assert len(plot.soil_curves(xseis.randomize_profile(column, 4))[0].lines) > 4


def test_amplification_and_strain_of_realizations(column):
    motion = xseis.point_source_motion(6.0, 40.0)
    response = xseis.site_response(xseis.randomize_profile(column, 3), motion, [1, 3, 10])
    ax = plot.amplification(response)
    wanted = response["factor"].prod("realization") ** (1 / 3)
    np.testing.assert_allclose(lines(ax)["Geometric mean"][1], wanted)
    one = response.isel(realization=0)
    drawn = plot.strain(one).lines[0].get_xydata().T
    np.testing.assert_allclose(drawn, [100 * one["max_strain"], one["strain_depth"]])
    assert legend(plot.strain(response)) == ["3 realizations", "Geometric mean"]


def test_an_amplification_table():
    table = xseis.read_amplification(xseis.dataset_path("pseg/table_2.5.2-20_amplification_hf.csv"))
    assert len(legend(plot.amplification(table))) == table.sizes["aef"]
    ax = plot.amplification(table, 10)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), table["median_factor"].sel(frequency=10))
    assert legend(ax) == ["±σ"]


def test_a_sine_record_integrates_matches_and_builds_up():
    time = np.arange(2001) * 0.005
    record = xr.DataArray(0.1 * np.cos(2 * math.pi * time), {"time": time})
    _, velocity, displacement = plot.record(record)
    peak = 98.0665 / (2 * math.pi)
    assert velocity.lines[0].get_ydata().max() == pytest.approx(peak, rel=1e-3)
    assert displacement.lines[0].get_ydata().max() == pytest.approx(peak / math.pi, rel=1e-3)
    np.testing.assert_allclose(
        plot.arias(record).lines[0].get_ydata()[::200], range(0, 101, 10), atol=1e-6
    )
    ax = plot.spectral_match(record, xr.DataArray([0.1, 0.1], {"frequency": [0.1, 10]}), record / 2)
    frequency, sa = lines(ax)["Matched"]
    assert frequency[sa.argmax()] == pytest.approx(1, rel=0.03)
    np.testing.assert_allclose(lines(ax)["Seed"][1], sa / 2)


def test_residuals_and_bias():
    labels = {"magnitude": [5, 7], "distance": [10, 100], "frequency": [1.0, PGA]}
    residual = xr.DataArray(np.array([[0.1, 0.3], [-0.5, 0.1]])[..., None] * [1, 2], labels)
    means = plot.residuals(residual, 1, against="magnitude").containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(means.astype(float), [[5, 0.2], [7, -0.2]])
    ax = plot.model_bias(xseis.model_bias(np.exp(residual + 0.25), xr.ones_like(residual)))
    np.testing.assert_allclose(lines(ax)["Bias"], [[1], [0.25]])
    assert "90% confidence limits" in legend(ax)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rock: plot.hazard_by_branch(rock), "choose one frequency to plot, from 1, inf"),
        (lambda rock: plot.hazard_curves(rock, 2), "lacks 2 Hz"),
        (lambda rock: plot.hazard_by_branch(rock, 1, node="modl"), "did you mean 'model'"),
        (lambda rock: plot.hazard_by_source(rock.expand_dims(site=[1, 2]), 1), r"\.sel\(site="),
        (lambda rock: plot.hazard_curves(xr.DataTree.from_dict({"rock": rock})), "one stage"),
        (lambda rock: plot.hazard_curves([1, 2]), "xarray object"),
        (lambda rock: plot.deaggregation(rock, 1), "needs the variable 'contribution'"),
        (lambda rock: plot.spectra(rock["source_hazard"].drop_attrs()), "105 lines are too many"),
        (lambda rock: plot.spectra(rock["hazard"].assign_attrs(units="1/yr")), "spectra in g"),
        (lambda rock: plot.logic_tree(rock["mean_hazard"]), "'branch'"),
    ],
)
def test_bad_input_leaves_no_figure(rock, call, message):
    with pytest.raises(InputError, match=message):
        call(rock)
    assert not pyplot.get_fignums()
