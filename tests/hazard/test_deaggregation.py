import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xseis
from tests.hazard_models import SITE, cluster, epsilons, fault, point, zone
from xseis import Node

GMPES = {"Campbell2003": 0.15, "Toro2002": 0.6, "AtkinsonBoore1995": 0.25}
CELLS = ["magnitude", "distance", "epsilon"]


def test_means_modes_and_bins_of_three_earthquakes():
    magnitude, distance, rate = np.array([[5.6, 6.6, 7.4], [8, 33, 140], [2e-3, 1e-3, 3e-3]])
    sources = [
        point(str(m), r, m, annual_rate=v)
        for m, r, v in zip(magnitude, distance, rate, strict=True)
    ]
    model = xseis.HazardModel(sources, "Campbell2003", frequency=5.0)
    found = xseis.deaggregate(model, 0.4).squeeze("frequency").compute()

    epsilon = epsilons("Campbell2003", [0.4], magnitude=magnitude, rrup=distance)[:, 0]
    parts = rate * stats.norm.sf(epsilon)
    given = stats.truncnorm.mean(epsilon, np.inf)
    for name, values in {
        "magnitude": magnitude,
        "distance": distance,
        "epsilon": epsilon,
        "exceedance_epsilon": given,
    }.items():
        assert found[f"mean_{name}"] == pytest.approx(np.average(values, weights=parts))
    for name, values in {"magnitude": magnitude, "distance": distance, "epsilon": epsilon}.items():
        assert found[f"modal_{name}"] == pytest.approx(values[parts.argmax()])
        np.testing.assert_allclose(found[f"source_{name}"], values)
    np.testing.assert_allclose(found["source_contribution"], parts, rtol=1e-6)
    lowers = [found[f"{name}_lower"].values for name in CELLS]
    for part, *values in zip(parts, magnitude, distance, epsilon, strict=True):
        cell = tuple(
            np.searchsorted(e, v, "right") - 1 for e, v in zip(lowers, values, strict=True)
        )
        assert found["contribution"][cell] == pytest.approx(part)
        assert found["centroid_distance"][cell[:2]] == pytest.approx(values[1])


@pytest.mark.parametrize("truncation", [np.inf, 2.2])
def test_bins_of_the_epsilon_given_exceedance(truncation):
    options = {"truncation": truncation} if truncation < np.inf else {}
    model = xseis.HazardModel([point()], "Campbell2003", frequency=5.0, **options)
    found = xseis.deaggregate(model, 0.6, epsilon="exceedance", epsilon_edges=[0, 1, 2]).compute()
    threshold = epsilons("Campbell2003", [0.6], magnitude=6.5, rrup=20.0).item()
    above = stats.truncnorm.sf(
        np.maximum([-np.inf, 0, 1, 2, np.inf], threshold), -truncation, truncation
    )
    by_epsilon = found["contribution"].sum(["frequency", "magnitude", "distance"])
    np.testing.assert_allclose(by_epsilon, -1e-3 * np.diff(above), rtol=1e-6)
    assert found["mean_exceedance_epsilon"] == pytest.approx(
        stats.truncnorm.mean(threshold, truncation)
    )


@pytest.mark.parametrize(
    "options", [{}, {"truncation": 2.5}, {"truncation": 0}, {"cav": "ceus", "vs30": 2000}]
)
@pytest.mark.parametrize("epsilon", ["threshold", "exceedance"])
def test_it_sums_to_the_hazard_with_gmpes_of_unequal_weight(options, epsilon):
    sources = [
        zone(),
        fault(magnitudes=xseis.TabulatedMagnitudes(magnitude=6.5)),
        cluster(matched=True),
    ]
    if "cav" in options:
        sources = sources[1:]
    model = xseis.HazardModel(sources, GMPES, frequency=5.0, sites=SITE, **options)
    rock = xseis.rock_hazard(model, [0.05, 0.5]).compute()
    narrow = {"magnitude_edges": [6, 6.4], "distance_edges": [10, 30], "epsilon_edges": [0, 1]}
    found = xseis.deaggregate(model, [0.05, 0.5], epsilon=epsilon, **narrow).compute()
    np.testing.assert_allclose(found["contribution"].sum(CELLS), rock["mean_hazard"], rtol=1e-9)
    by_source = found["source_contribution"].transpose("source", ...)
    np.testing.assert_allclose(by_source, rock["source_hazard"], rtol=1e-9)
    assert (found["contribution"] >= 0).all()
    assert (found["mean_exceedance_epsilon"] > found["mean_epsilon"]).all()


def test_the_edges_of_distance_bins_are_kept_to_half_a_step():
    box = [(-60, -60), (60, -60), (60, 60), (-60, 60)]
    model = xseis.HazardModel([zone(polygon=None, polygon_km=box)], "Campbell2003", frequency=5.0)
    found = xseis.deaggregate(model, 1e-9, distance="rjb", distance_edges=[0, 15, 50]).compute()
    share = found["contribution"].sum(["frequency", "magnitude", "epsilon"]) / 0.01
    radius = np.sqrt(share.values[:2].cumsum() * 120**2 / np.pi)
    np.testing.assert_allclose(radius + 5, [20, 55], rtol=0.01)


def tree_model(**options):
    nodes = [
        Node(
            name="rate", sources="rare", key="annual_rate", values=[1e-7, 1e-3], weights=[0.6, 0.4]
        ),
        Node(
            name="size",
            sources="near",
            key="magnitudes.magnitude",
            values=[5, 5.5, 6],
            weights=[0.3, 0.4, 0.3],
        ),
    ]
    sources = [point("rare", 60, 7.5), point("near", 10, annual_rate=5e-5)]
    return xseis.HazardModel(sources, GMPES, frequency=[1, 5], nodes=nodes, **options)


def test_branches_that_never_reach_the_target_still_count():
    model = tree_model()
    rock = xseis.rock_hazard(model).compute()
    assert (rock["hazard"].max("amplitude") < 1e-4).any()
    uhs = xseis.uniform_hazard_spectrum(rock["mean_hazard"], 1e-4)
    whole = xseis.deaggregate(model, uhs).compute()
    branches = xseis.deaggregate(model, uhs, branch=rock["branch"].values).compute()
    assert (branches["total_hazard"] > 0).all()
    weighted = (branches["contribution"] * rock["weight"].variable).sum("branch")
    xr.testing.assert_allclose(weighted, whole["contribution"], rtol=1e-9, atol=0)
    np.testing.assert_allclose(whole["total_hazard"], 1e-4, rtol=0.01)


def test_a_selection_and_each_source():
    model = tree_model()
    rock = xseis.rock_hazard(model, [0.1, 0.3]).compute()
    chosen = {"rate": 1e-3, "gmpe": ["Toro2002", "Campbell2003"]}
    found = xseis.deaggregate(model, [0.1, 0.3], select=chosen)
    expected = xseis.mean(xseis.select(rock["hazard"], **chosen))
    np.testing.assert_allclose(found["total_hazard"], expected)
    each = xseis.deaggregate(model, [0.1, 0.3], by_source=True).transpose("source", ...).compute()
    np.testing.assert_allclose(each["contribution"].sum(CELLS), rock["source_hazard"])
    np.testing.assert_allclose(each["mean_distance"].sel(source="rare"), 60)


@pytest.mark.parametrize("window", [0, 0.05])
def test_a_fractile_is_the_average_of_the_branches_near_it(window):
    model = tree_model(enumeration_limit=0, samples=200)
    at_level = xr.DataArray([0.2], coords={"frequency": [5.0]})
    found = xseis.deaggregate(model, at_level, fractile=[0.15, 0.85], window=window).compute()
    branches = xseis.deaggregate(model, at_level, branch=np.arange(200)).compute().squeeze()
    ranked = branches.sortby("total_hazard")
    for fractile, middle in ((0.15, 30), (0.85, 170)):
        near = ranked.isel(branch=slice(middle - 10, middle + 10) if window else [middle - 1])
        one = found.sel(fractile=fractile).squeeze()
        assert one["total_hazard"] == pytest.approx(ranked["total_hazard"][middle - 1].item())
        expected = near["contribution"].sum("branch") / near["total_hazard"].sum()
        np.testing.assert_allclose(one["contribution"] / one["total_hazard"], expected, atol=1e-12)


def test_weights_that_vary_with_frequency():
    model = xseis.HazardModel([point()], "NGAEast_epri", frequency=[0.5, 1, 10])
    rock = xseis.rock_hazard(model).compute()
    curves = xseis.fractiles(rock["hazard"], [0.5]).isel(frequency=[2, 0], amplitude=70)
    level = xr.full_like(curves, curves["amplitude"].item()).assign_attrs(units="g")
    np.testing.assert_allclose(xseis.deaggregate(model, level)["total_hazard"].T, curves)
    mean = xseis.deaggregate(model, level.isel(fractile=0, drop=True))["total_hazard"]
    np.testing.assert_allclose(mean, rock["mean_hazard"].isel(frequency=[2, 0], amplitude=70))


def test_nan_where_the_amplitude_is_missing_or_never_exceeded():
    model = xseis.HazardModel([point()], "Campbell2003", frequency=5.0, truncation=1)
    found = xseis.deaggregate(model, xr.DataArray([np.nan, 50, 0.3], dims="aef")).compute()
    assert found["mean_magnitude"].isnull().values.tolist() == [[True, True, False]]
    np.testing.assert_array_equal(found["total_hazard"][0, :2], [np.nan, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"branch": 99}, "from 0 to 17"),
        ({"fractile": 84}, "between 0 and 1"),
        ({"branch": 0, "fractile": 0.5}, "one of branch"),
        ({"select": {"sise": 5}}, "did you mean 'size'"),
        ({"distance": "rx"}, "distance cannot be"),
        ({"magnitude_edges": [7, 6]}, "ascend"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.deaggregate(tree_model(), 0.1, **options)
