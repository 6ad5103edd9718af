import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute

TREE = xseis.logic_tree({"m_max": {6.5: 0.2, 7.0: 0.5, 7.5: 0.3}, "model": {"a": 0.4, "b": 0.6}})
LEVELS = [0, 0.05, 0.16, 0.5, 0.84, 1]
weighted = st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5)), min_size=1, max_size=12)


def branches(values, weights):
    weights = np.divide(weights, np.sum(weights))
    return xr.DataArray(np.array(values, float), {"weight": ("branch", weights)}, "branch")


def test_enumeration_and_selection():
    assert TREE["weight"].values == pytest.approx([0.08, 0.12, 0.2, 0.3, 0.12, 0.18])
    assert xseis.mean(TREE["m_max"]) == pytest.approx(7.05)
    part = xseis.select(TREE, m_max=[6.5, 7.5], model="b")
    assert part["weight"].values == pytest.approx([0.4, 0.6])
    assert part["branch"].values.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: xseis.logic_tree({"a": {1: 0.5, 2: 0.4}}), "'a' sum to 0.9"),
        (lambda: xseis.logic_tree({"a": {1: 1.5, 2: -0.5}}), "negative"),
        (lambda: xseis.logic_tree({"frequency": {1: 1}}), "another name"),
        (lambda: xseis.logic_tree({f"n{i}": {0: 0.5, 1: 0.5} for i in range(40)}), "limit"),
        (lambda: xseis.select(TREE, mmax=7), "did you mean 'm_max'"),
        (lambda: xseis.select(TREE, model="c"), "choose from a, b"),
        (lambda: xseis.mean(TREE[:2]), "xseis.select"),
        (lambda: xseis.mean(xr.DataArray([1.0])), "'branch'"),
        (lambda: xseis.fractiles(TREE, [84]), "between 0 and 1"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(xseis.InputError, match=message):
        mistake()


@given(weighted)
def test_whole_number_weights_act_as_repeats(pairs):
    values, counts = zip(*pairs, strict=True)
    repeated = np.repeat(values, counts)
    assert xseis.mean(branches(values, counts)) == pytest.approx(repeated.mean())
    for data in (branches(values, counts), branches(repeated, np.ones(repeated.size))):
        expected = np.quantile(repeated, LEVELS, method="inverted_cdf")
        np.testing.assert_array_equal(xseis.fractiles(data, LEVELS), expected)


@given(weighted, st.randoms(), st.sampled_from(["step", "interpolated"]))
def test_the_order_of_branches_does_not_matter(pairs, random, method):
    before = xseis.fractiles(branches(*zip(*pairs, strict=True)), LEVELS, method=method)
    random.shuffle(pairs)
    after = xseis.fractiles(branches(*zip(*pairs, strict=True)), LEVELS, method=method)
    np.testing.assert_allclose(after, before)


def test_round_off_in_the_weights_does_not_skip_a_branch():
    assert xseis.fractiles(branches(range(10), [0.1] * 10), 0.8).item() == 7


def test_a_missing_branch_is_not_left_out_unless_it_has_no_weight():
    for statistic in (xseis.mean, lambda data: xseis.fractiles(data, 0.5)):
        assert statistic(branches([1, np.nan], [1, 1])).isnull().all()
        assert statistic(branches([1, np.nan], [1, 0])) == 1


def test_weights_may_vary_with_frequency():
    weight = (("branch", "frequency"), [[0.9, 0.2], [0.1, 0.8]])
    data = xr.DataArray([[1.0, 1], [2, 2]], {"weight": weight}, ("branch", "frequency"))
    assert xseis.mean(data).values == pytest.approx([1.1, 1.8])
    assert xseis.fractiles(data.chunk(1), 0.5).values.tolist() == [[1, 2]]


def test_chunked_equals_eager():
    data = TREE * xr.DataArray(np.random.default_rng(0).random((6, 5)), dims=("branch", "x"))
    for statistic in (xseis.mean, lambda each: xseis.fractiles(each, LEVELS)):
        with no_compute():
            lazy = statistic(data.chunk(2))
        assert lazy.chunks
        xr.testing.assert_allclose(lazy, statistic(data))


def test_a_large_tree_keeps_its_nodes_lazy():
    with no_compute():
        tree = xseis.logic_tree({f"n{i}": {"low": 0.3, "high": 0.7} for i in range(17)})
    part = xseis.select(tree, **{f"n{i}": "high" for i in range(1, 17)})
    assert part["weight"].values == pytest.approx([0.3, 0.7])
    assert part["n0"].values.tolist() == ["low", "high"]


def test_results_combine_by_weight_on_the_union_of_their_levels():
    def curve(levels):
        return xr.DataArray(np.power(levels, -2.0), {"amplitude": levels})

    both = xseis.combine(
        {"x": TREE * curve([1, 4]), "y": 3 * curve([1, 2, 8])}, [0.75, 0.25], node="study"
    )
    np.testing.assert_allclose(xseis.mean(both), [1.5, 1.5 / 4, 1.5 / 16, np.nan])
    assert both["model"].values.tolist() == [*"ababab", ""]
