import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xseis
from tests.hazard_models import LEVELS, SITE, mean_curve, point, zone
from xseis import Node

FRACTILES = [0.05, 0.16, 0.5, 0.84, 0.95]


def hazard(sources, gmpes, nodes, levels=LEVELS, **options):
    options = {"frequency": 5.0} | options
    model = xseis.HazardModel(sources, gmpes, nodes=nodes, **options)
    return xseis.rock_hazard(model, levels).compute()


def test_each_branch_is_the_hazard_of_its_own_sources():
    nodes = [
        Node(
            name="size",
            sources=["a", "b"],
            key="magnitudes.magnitude",
            values=[6, 7],
            weights=[0.3, 0.7],
        ),
        Node(
            name="years",
            sources="b",
            key="recurrence_interval",
            values=[200, 900],
            weights=[0.6, 0.4],
        ),
        Node(name="twice", key="scale", values=[1, 2], weights=[0.9, 0.1]),
        Node(name="which", alternatives=["c", ["d"]], weights=[0.2, 0.8]),
        Node(
            name="place",
            given={"which": "d"},
            sources="d",
            labels=["near", "far"],
            changes=[{"distance_km": 5, "scale": 0.5}, {"magnitudes": {"magnitude": 7.5}}],
            weights=[0.5, 0.5],
        ),
    ]
    sources = [point("a"), point("b", 40), point("c", 60), point("d", 80)]
    result = hazard(sources, {"Campbell2003": 0.4, "Toro2002": 0.6}, nodes)
    assert result.sizes["branch"] == 2 * 2 * 2 * 3 * 2
    for branch in result["hazard"][::5]:
        size, place = branch["size"].item(), branch["place"].item()
        last = {
            "": point("c", 60),
            "near": point("d", 5, annual_rate=5e-4),
            "far": point("d", 80, 7.5),
        }[place]
        own = [
            point("a", 20, size),
            point("b", 40, size, annual_rate=1 / branch["years"].item()),
            last,
        ]
        expected = branch["twice"].item() * mean_curve(own, branch["gmpe"].item())
        np.testing.assert_allclose(branch[0], expected, rtol=1e-12)
    xr.testing.assert_allclose(xseis.mean(result["hazard"]), result["mean_hazard"], rtol=1e-12)


def test_nested_gmpes_with_weights_by_source_type():
    nodes = [
        Node(name="cluster", labels=["hybrid", "spectral"], weights=[0.3, 0.7]),
        Node(name="hybrid", given={"cluster": "hybrid"}, gmpes="Campbell2003"),
        Node(
            name="small",
            given={"cluster": "spectral"},
            sources="a",
            gmpes={"Toro2002": 0.5, "Frankel1996": 0.5},
        ),
        Node(
            name="large",
            given={"cluster": "spectral"},
            sources="b",
            gmpes={"Toro2002": 0.9, "Frankel1996": 0.1},
        ),
    ]
    a, b = point("a"), point("b", 50, 7.5)
    result = hazard([a, b], None, nodes)
    assert result.sizes["branch"] == 5
    expected = mean_curve([a], {"Campbell2003": 0.3, "Toro2002": 0.35, "Frankel1996": 0.35})
    expected += mean_curve([b], {"Campbell2003": 0.3, "Toro2002": 0.63, "Frankel1996": 0.07})
    np.testing.assert_allclose(result["mean_hazard"][0], expected)


def test_a_lognormal_recurrence_has_its_closed_form():
    spread = {"type": "lognormal", "mean": 550, "sigma_ln": 0.5}
    node = Node(name="years", key="recurrence_interval", distribution=spread)
    result = hazard([point()], "Campbell2003", [node], samples=4096)
    once_a_year = mean_curve([point(annual_rate=1)])
    interval = stats.lognorm(0.5, scale=550 * np.exp(-0.125))
    assert result.attrs["sampled"] == 1
    assert np.median(result["years"]) == pytest.approx(485, abs=1)  # As Cramer states.
    np.testing.assert_allclose(
        result["mean_hazard"][0], once_a_year * interval.expect(lambda t: 1 / t)
    )
    expected = np.outer(1 / interval.isf(FRACTILES), once_a_year)
    np.testing.assert_allclose(
        xseis.fractiles(result["hazard"], FRACTILES)[:, 0], expected, rtol=2e-3
    )


def test_a_distribution_of_another_key_is_cut_into_classes_and_says_so():
    spread = {"type": "uniform", "lower": 6, "upper": 7}
    node = Node(name="size", key="magnitudes.magnitude", distribution=spread, points=20)
    result = hazard([point()], "Campbell2003", [node])
    uniform = point().changed({"magnitudes": xseis.UniformMagnitudes(m_min=6, m_max=7)})
    np.testing.assert_allclose(result["mean_hazard"][0], mean_curve([uniform]), rtol=1e-6)
    assert "20 equal classes" in result.attrs["notes"]


def many_sources(count, order=(0, 1, 2), weights=(0.2, 0.5, 0.3)):
    sources = [point(f"s{index}", 15 + 6 * index) for index in range(count)]
    nodes = [
        Node(
            name=f"m{index}",
            sources=f"s{index}",
            key="magnitudes.magnitude",
            values=[(6.0, 6.5, 7.0)[option] for option in order],
            weights=[weights[option] for option in order],
        )
        for index in range(count)
    ]
    return sources, nodes


def test_the_mean_of_6e10_paths_is_exact():
    sources, nodes = many_sources(20)
    result = hazard(sources, "NGAEast_epri", nodes, frequency=[1, 10], samples=64)
    assert result.attrs["paths"] == str(17 * 3**20)
    mixed = xseis.TabulatedMagnitudes(magnitude=[6, 6.5, 7], weights=[0.2, 0.5, 0.3])
    flat = [source.changed({"magnitudes": mixed}) for source in sources]
    plain = hazard(flat, "NGAEast_epri", [], frequency=[1, 10])
    assert plain["weight"].dims == ("branch", "frequency")
    np.testing.assert_allclose(result["mean_hazard"], xseis.mean(plain["hazard"]), rtol=1e-12)


def test_sampled_fractiles_meet_enumerated_ones_within_their_error():
    sources, nodes = many_sources(7)
    options = {"frequency": [1, 10], "levels": [0.01, 0.05, 0.2]}
    listed = hazard(sources, "NGAEast_epri", nodes, **options)
    drawn = hazard(sources, "NGAEast_epri", nodes, enumeration_limit=0, samples=2**15, **options)
    assert (listed.attrs["sampled"], drawn.attrs["sampled"]) == (0, 1)
    exact, found = (xseis.fractiles(one["hazard"], FRACTILES) for one in (listed, drawn))
    np.testing.assert_allclose(found, exact, rtol=0.01)
    table = xseis.convergence(drawn["hazard"], FRACTILES)
    actual, stated = ((one / exact) ** 2 for one in (found - exact, table["fractile_error"]))
    assert 0.1 < np.sqrt(actual.sum() / stated.sum()) < 1.5
    fewer = hazard(sources, "NGAEast_epri", nodes, enumeration_limit=0, samples=1024, **options)
    early = xseis.fractiles(fewer["hazard"], FRACTILES)
    np.testing.assert_allclose(table["fractile_convergence"].sel(samples=1024), early)


@pytest.mark.parametrize("options", [{}, {"enumeration_limit": 0, "samples": 64}])
def test_the_order_of_branches_and_nodes_does_not_matter(options):
    found = []
    for order, step in itertools.product([(0, 1, 2), (2, 0, 1)], [1, -1]):
        sources, nodes = many_sources(4, order)
        gmpes = dict([("Campbell2003", 0.3), ("Toro2002", 0.7)][::step])
        result = hazard(sources[::step], gmpes, nodes[::step], **options)
        found.append(xseis.fractiles(result["hazard"], FRACTILES))
    for other in found[1:]:
        np.testing.assert_allclose(other, found[0], rtol=1e-12)


def test_equal_weights_give_the_fractiles_of_no_weights():
    sources, nodes = many_sources(4, weights=[1 / 3] * 3)
    curves = hazard(sources, "Campbell2003", nodes)["hazard"]
    expected = np.quantile(curves, FRACTILES, axis=0, method="inverted_cdf")
    np.testing.assert_array_equal(xseis.fractiles(curves, FRACTILES), expected)


def test_a_seed_fixes_the_sample():
    sources, nodes = many_sources(4)
    first, again, other = (
        hazard(sources, "Campbell2003", nodes, enumeration_limit=0, samples=32, seed=seed)
        for seed in (1, 1, 2)
    )
    xr.testing.assert_identical(first, again)
    assert not first["hazard"].equals(other["hazard"])


def sizes(**keys):
    defaults = {"name": "n", "key": "magnitudes.m_max", "values": [6.5, 7], "weights": [0.5, 0.5]}
    return Node(**defaults | keys)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [sizes(weights=[0.5, 0.4])], "sum to 0.9"),
        (lambda: [sizes(values=[7, 7])], "label of its own"),
        (lambda: [sizes(name="weight")], "rename the node"),
        (lambda: [sizes(sources="zon")], "did you mean 'zone'"),
        (lambda: [sizes(key="m_max")], r"did you mean 'magnitudes\.m_max'"),
        (lambda: [sizes(values=[4, 7])], r"source 'zone', n = 4.*above m_min"),
        (lambda: [sizes(), sizes(name="other")], "both set magnitudes.m_max"),
        (lambda: [sizes(given={"later": 1})], "not an earlier node"),
        (lambda: [sizes(), sizes(name="o", key="rake", given={"n": 6.6})], "has no value 6.6"),
        (lambda: [sizes(), Node(name="g", given={"n": 7}, gmpes="Toro2002")], "leave out gmpes"),
        (
            lambda: [
                Node(
                    name="r",
                    key="annual_rate",
                    distribution={"type": "normal", "mean": 1, "sigma": 1},
                )
            ],
            "must stay positive",
        ),
        (
            lambda: [
                sizes(
                    name=f"n{n}",
                    key=key,
                    values=list(np.linspace(1, 2, 101)),
                    weights=[1 / 101] * 101,
                )
                for n, key in enumerate(["rake", "depth_km", "magnitudes.b_value"])
            ],
            "1,030,301 models.*fewer values",
        ),
    ],
)
def test_bad_trees_are_refused(make, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.HazardModel([zone()], "Campbell2003", frequency=5.0, sites=SITE, nodes=make())


@pytest.mark.parametrize(
    ("given", "message"), [({"n": 7}, "no GMPE on some branches"), ({}, "a second GMPE")]
)
def test_every_branch_needs_exactly_one_gmpe(given, message):
    nodes = [sizes(), Node(name="g", given=given, gmpes="Toro2002")]
    nodes += [] if given else [Node(name="h", gmpes="Campbell2003")]
    with pytest.raises(xseis.InputError, match=message):
        xseis.HazardModel([zone()], frequency=5.0, sites=SITE, nodes=nodes)
