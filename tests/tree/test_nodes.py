import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute
from xseis.tree.nodes import Choice, Tree


@st.composite
def trees(draw):
    choices = []
    for index in range(draw(st.integers(1, 6))):
        weights = np.array(draw(st.lists(st.floats(0.1, 1), min_size=1, max_size=3)))
        parents = draw(st.lists(st.sampled_from(choices), max_size=2)) if choices else []
        nested = {one.name: (draw(st.integers(0, len(one.values) - 1)),) for one in parents}
        values = np.arange(weights.size)
        choices.append(Choice(f"n{index}", values, weights[:, None] / weights.sum(), nested))
    return Tree(choices)


@given(trees())
def test_count_list_and_sample_agree(tree):
    listed = tree.enumerate()
    assert len(listed) == tree.count()
    assert listed.weights.sum() == pytest.approx(1)
    drawn = tree.sample(2048, seed=3)
    index = listed.find(drawn)
    for name in tree.choices:
        np.testing.assert_array_equal(listed.options[name][index], drawn.options[name])
    np.testing.assert_allclose(
        np.bincount(index, minlength=len(listed)) / 2048, listed.weights[:, 0], atol=0.02
    )


@given(trees(), st.data())
def test_restricting_is_conditioning(tree, data):
    listed = tree.enumerate()
    path = data.draw(st.integers(0, len(listed) - 1))
    name = [name for name in tree.choices if listed.options[name][path] >= 0][-1]
    option = listed.options[name][path]
    expected = listed.weights[:, 0] * (listed.options[name] == option)
    found = tree.restricted({name: option}).enumerate().weights[:, 0]
    np.testing.assert_allclose(found, expected / expected.sum())


def test_a_deeply_nested_tree_is_counted_without_listing_it():
    def node(name, given):
        return Choice(name, np.arange(3), np.full((3, 1), 1 / 3), given)

    choices = [node("root", {})]
    for index in range(40):
        choices += [node(f"a{index}", {"root": (0,)}), node(f"b{index}", {f"a{index}": (1,)})]
    assert Tree(choices).count() == 5**40 + 2


def test_sensitivity_of_a_product_and_a_sum():
    tree = xseis.logic_tree(
        {"a": {1: 0.2, 2: 0.8}, "b": {1: 0.5, 3: 0.5}, "idle": {"x": 0.5, "y": 0.5}}
    )
    data = tree["a"] * tree["b"] + xr.DataArray([0, 10], coords={"frequency": [1.0, 2.0]})
    found = xseis.sensitivity(data)
    np.testing.assert_allclose(found["tornado"].sel(frequency=1), [[2, 4], [1.8, 5.4], [3.6, 3.6]])
    # The variances of a and b are 0.16 and 1, and their means 1.8 and 2.
    total = 0.16 * 4 + 1.8**2 + 0.16
    np.testing.assert_allclose(
        found["variance_share"][:, 1], [0.64 / total, 3.24 / total, 0], atol=1e-12
    )
    with no_compute():
        lazy = xseis.sensitivity(data.copy(data=data.chunk(branch=3, frequency=1).data))
    xr.testing.assert_allclose(lazy.compute(), found)


def test_sensitivity_of_continuous_and_nested_nodes():
    rate = (np.arange(1000) + 0.5) / 1000
    inner = np.tile(np.array(["", "", "low", "high"], dtype=object), 250)
    coordinates = {"weight": np.full(1000, 0.001), "rate": rate, "inner": inner}
    tree = xr.Dataset(coords={name: ("branch", values) for name, values in coordinates.items()})
    found = xseis.sensitivity(tree["rate"]).sel(node="rate")
    np.testing.assert_allclose(found["tornado"], [0.05, 0.95])
    assert found["variance_share"] == pytest.approx(0.99, abs=1e-4)
    found = xseis.sensitivity((tree["inner"] == "high") * 1.0).sel(node="inner")
    np.testing.assert_allclose(found["tornado"], [0, 1])
    assert found["variance_share"] == pytest.approx(0.5 * 0.25 / (0.25 * 0.75))


def test_the_sampling_error_of_a_median_is_the_textbook_one():
    values = np.random.default_rng(1).normal(size=(4096, 200))
    data = xr.DataArray(values, {"weight": ("branch", np.full(4096, 1 / 4096))}, ("branch", "case"))
    found = xseis.convergence(data, 0.5)
    typical = np.sqrt((found["fractile_error"] ** 2).mean())
    assert typical == pytest.approx(np.sqrt(np.pi / 2 / 4096), rel=0.06)
    with no_compute():
        lazy = xseis.convergence(data.copy(data=data.chunk(branch=1000, case=100).data), 0.5)
    xr.testing.assert_allclose(lazy.compute(), found)
