import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import xseis
from tests.support import no_compute
from xseis.core.errors import XseisWarning
from xseis.core.notes import caveats, lines
from xseis.design.criteria import approach_1_frequencies
from xseis.design.least_change import dense_conditions, least_change
from xseis.design.matching import longest_run
from xseis.design.power import appendix_a
from xseis.motion.fourier import log_spaced

TARGET = xseis.rg160_spectrum(0.3, [0.1, 0.25, 2.5, 9, 33, 50])
NARROW = xseis.rg160_spectrum(0.3, [1, 2.5, 9, 20])


def seeds(sets=1, seed=0, magnitude=7.2, length=40):
    motion = xseis.point_source_motion(magnitude, 130.0)
    return xseis.synthetic_records(motion, sets, seed=seed, time_step=0.01, length=length)


def failed(verdict):
    others = [name for name in verdict["passed"].dims if name != "criterion"]
    return set(verdict["criterion"].values[~verdict["passed"].all(others).values])


def spectrum(frequency, values):
    return xr.DataArray(values, coords={"frequency": frequency})


@pytest.fixture(scope="module")
def matched():
    return xseis.match_spectrum(seeds()[0], TARGET, power="rg160")


@pytest.mark.parametrize("standard", ["srp_3.7.1", "srp_3.7.1_approach_1", "nureg_6728"])
def test_a_matched_set_is_accepted(matched, standard):
    verdict = xseis.check_acceptance(matched, TARGET, standard, power="rg160")
    assert not failed(verdict)
    assert verdict["accepted"].all()


def test_the_match_holds_between_its_frequencies_and_keeps_the_seed(matched):
    frequency = log_spaced(0.1, 50, 333)
    ratio = xseis.response_spectrum(matched, frequency) / xseis.rg160_spectrum(0.3, frequency)
    assert 0.98 < ratio.min() < ratio.max() < 1.3
    seed = seeds()[0]
    xr.testing.assert_equal(matched["time"], seed["time"])
    band = slice(20, 400)  # 0.5 to 10 Hz
    phase = np.angle(np.fft.rfft(matched)[:, band] / np.fft.rfft(seed)[:, band])
    assert np.median(abs(phase)) < 0.2


@settings(derandomize=True, deadline=None, max_examples=5)
@given(st.integers(0, 999), st.floats(-0.05, 0.05), st.floats(5.5, 7.2))
def test_any_seed_is_matched_and_ends_at_rest(seed, offset, magnitude):
    record = seeds(1, seed, magnitude)[0, 0]
    target = spectrum([0.3, 2, 10, 30, xseis.PGA], [0.05, 0.4, 0.6, 0.4, 0.27])
    result = xseis.match_spectrum(record + offset * (1 + record["time"] / 4000), target)
    assert xseis.check_acceptance(result, target, "nureg_6728")["accepted"]
    measures = xseis.record_measures(result)
    assert abs(measures["final_velocity"]) < 1e-3 * measures["pgv"]
    assert abs(measures["final_displacement"]) < 1e-3 * measures["pgd"]


@pytest.mark.parametrize("options", [{}, {"refine": False, "fourier_start": "smooth"}])
def test_an_unbiased_match_scatters_about_the_target(options):
    result = xseis.match_spectrum(seeds()[0, 0], NARROW, goal="unbiased", **options)
    assert xseis.check_acceptance(result, NARROW, "unbiased")["accepted"]
    assert "points_below" in failed(xseis.check_acceptance(result, NARROW, "nureg_6728"))


def test_other_dampings_are_matched():
    target = xseis.rg160_spectrum(0.3, [2.5, 9], damping=0.02)
    result = xseis.match_spectrum(seeds()[0, 0], target, damping=0.02)
    assert xseis.check_acceptance(result, target, "nureg_6728", damping=0.02)["accepted"]


def test_correlated_components_are_parted_but_a_repeated_one_fails():
    first, second, _ = seeds()[0]
    pair = xseis.stack_records([first, second + 0.35 * first.values])
    assert xseis.component_correlation(pair) > 0.25
    assert abs(xseis.component_correlation(xseis.match_spectrum(pair, NARROW))) <= 0.16
    twins = xseis.match_spectrum(xseis.stack_records([first, first]), NARROW)
    assert "correlation" in failed(xseis.check_acceptance(twins, NARROW))


def test_batches_equal_single_records():
    records = seeds(2)[:, :2]
    targets = NARROW * xr.DataArray([1.0, 0.5], coords={"component": records["component"]})
    with no_compute():
        lazy = xseis.match_spectrum(records.chunk(set=1, component=1, time=999), targets.chunk())
        verdict = xseis.check_acceptance(lazy, targets.chunk())
    assert lazy.chunksizes["set"] == (1, 1)
    eager = xseis.match_spectrum(records[1], targets)
    np.testing.assert_allclose(lazy[1], eager, atol=1e-9)
    xr.testing.assert_allclose(
        verdict["value"][1], xseis.check_acceptance(eager, targets)["value"].assign_coords(set=1)
    )


def test_a_record_that_cannot_be_matched_is_marked_as_failed():
    notched = spectrum([1, 4, 4.2, 4.4, 10], [0.3, 1, 0.1, 1, 0.6])
    with pytest.warns(XseisWarning, match="the matched record fails"):
        result = xseis.match_spectrum(seeds()[0, 0], notched, max_iterations=4)
    verdict = xseis.check_acceptance(result, notched, "nureg_6728")
    assert "highest_ratio" in failed(verdict)
    assert caveats(verdict)[0].startswith("1 of 1 records FAILED")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r, t: (r[::2], t), "50 Hz, above the record's Nyquist frequency of 25 Hz"),
        (lambda r, t: (r[:0], t), "empty"),
        (lambda r, t: (0 * r, t), "constant"),
        (lambda r, t: ((0 * r + 0.1).chunk(), t), "constant"),
        (lambda r, t: (r.drop_isel(time=50), t), "uneven time steps"),
        (lambda r, t: (r[:500], t), "too short for a target that starts at 0.1 Hz"),
        (lambda r, t: (r, t.where(t["frequency"] != 9, 0)), "target is zero at 9 Hz"),
        (lambda r, t: (r, t.where(t["frequency"] != 9).chunk()), "target is missing at 9 Hz"),
        (lambda r, t: (r, t[:1]), "two or more frequencies"),
        (lambda r, t: (r, t.assign_attrs(units="m/s2")), "convert it to g"),
        (lambda r, t: (r, t.assign_attrs(damping=0.02)), "give damping=0.02"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.match_spectrum(*change(seeds()[0, 0], TARGET)).compute()


def test_each_criterion_can_fail(matched):
    def failures(record=matched, target=TARGET, standard="srp_3.7.1", power="rg160"):
        return failed(xseis.check_acceptance(record, target, standard, power=power))

    assert failures(matched * 1.2) == {"highest_ratio"}
    assert failures(matched * 0.92, power="none") == {"adjacent_below"}
    assert "lowest_ratio" in failures(matched * 0.8)
    assert "time_step" in failures(matched[:, ::2])
    assert {"length", "duration"} <= failures(matched[:, :900])
    assert failures(target=TARGET[1:-1]) == {"lowest_frequency", "highest_frequency"}
    assert failures(power=spectrum([0.1, 50], [1.0, 1.0])) == {"power"}
    assert failures(matched.expand_dims("set"), standard="srp_3.7.1_option_2") == {"sets"}
    assert "mean_ratio" in failures(standard="unbiased")
    gap = matched.where(matched["time"] != 5).chunk()
    assert {"lowest_ratio", "adjacent_below", "duration", "correlation", "power"} <= failures(gap)


def test_option_2_judges_the_mean_of_the_sets(matched):
    sets = matched.drop_vars("set") * xr.DataArray([0.7, 0.9, 1.1, 1.3], dims="set")
    assert xseis.check_acceptance(sets, TARGET, "srp_3.7.1_option_2", power="rg160")[
        "accepted"
    ].all()
    assert not xseis.check_acceptance(sets, TARGET, power="rg160")["accepted"].all()


def test_what_was_not_checked_or_stands_in_is_noted(matched):
    def notes(*arguments, **options):
        return " ".join(lines(xseis.check_acceptance(*arguments, **options), "notes"))

    assert "stands in for the tables" in notes(matched, TARGET)
    assert "stands in" not in notes(matched[:2], TARGET, power="rg160")
    alone = notes(matched[0], xseis.rg160_spectrum(0.3), power="none")
    assert all(part in alone for part in ("correlation", "density was not checked", "Nyquist"))


def test_appendix_a_is_for_horizontals_and_scales_with_pga_squared(matched):
    target = TARGET.expand_dims(component=matched["component"].values)
    for wanted in (TARGET, target):
        floor = xseis.check_acceptance(matched, wanted, power="rg160")["least_power"]
        published = 0.8 * 0.3**2 * appendix_a(floor["power_frequency"].values)
        np.testing.assert_allclose(floor.sel(component="h2"), published)
        assert not np.allclose(floor.sel(component="v"), published)
    corners = np.array([2.5, 9, 16])
    np.testing.assert_allclose(appendix_a(corners - 1e-9), appendix_a(corners), 0.005)


def test_guidelines_come_from_the_earthquakes_bin_and_do_not_decide(matched):
    distance = xr.DataArray([30.0, 300.0], dims="event")
    verdict = xseis.check_acceptance(
        matched[0], TARGET, power="rg160", magnitude=6.1, distance=distance, site_condition="rock"
    )
    rows = verdict.sel(criterion=["bin_duration", "pgv_over_pga"])
    np.testing.assert_allclose(rows["lower_limit"][0], [3.1, 70.41 * np.exp(-0.49)])
    np.testing.assert_allclose(rows["upper_limit"][0], [7.0, 70.41 * np.exp(0.49)])
    assert rows["upper_limit"][1].isnull().all()
    assert not verdict["within_guidelines"].any()
    assert verdict["accepted"].all()


def test_the_approach_1_grid_has_75_frequencies():
    assert approach_1_frequencies().size == 75


@given(st.lists(st.booleans(), min_size=1, max_size=30))
@settings(derandomize=True)
def test_longest_run(flags):
    text = "".join("x" if value else " " for value in flags)
    assert longest_run(np.array(flags)) == max(map(len, text.split(" ")))


def test_least_change_equals_a_general_optimiser():
    random = np.random.default_rng(3)
    rows, weight, least = (
        random.normal(size=(6, 20)),
        random.uniform(0.2, 1, 20),
        random.normal(size=6),
    )
    found = least_change([dense_conditions(rows, 0, least, least + 1, 0.0)], weight)
    best = optimize.minimize(
        lambda x: x**2 @ (1 / weight),
        np.zeros(20),
        constraints=optimize.LinearConstraint(rows, least, least + 1),
        tol=1e-12,
    )
    np.testing.assert_allclose(found, best.x, atol=1e-3)


def test_seeds_are_ranked_by_shape_magnitude_and_distance():
    small, large = (seeds(magnitude=magnitude)[0] for magnitude in (4.5, 7.2))
    records = {
        "small": small.assign_attrs(magnitude=4.5, distance=130),
        "far": (large / 2).assign_attrs(magnitude=7.2, distance=400),
        "like": large.assign_attrs(magnitude=7.2, distance=130),
    }
    target = xseis.response_spectrum(large[:2], log_spaced(0.2, 20, 20)).prod("component") ** 0.5
    with no_compute():
        ranking = xseis.rank_seeds(records, target.chunk(), magnitude=7.0, distance=120.0)
    assert ranking["rank"].values.tolist() == [3, 2, 1]
    np.testing.assert_allclose(ranking["scale_factor"][1:], [2, 1])
    assert ranking["score"][2] == pytest.approx(np.hypot(0.4, np.log2(14 / 13)))
    assert xseis.rank_seeds(records, target)["rank"][0] == 3
    with pytest.raises(xseis.InputError, match="'bare' has no magnitude"):
        xseis.rank_seeds({"bare": large}, target, magnitude=7.0)


def test_stacking_resamples_without_changing_the_motion():
    record = seeds()[0, 0]
    stack = xseis.stack_records([record, record[:3000]], time_step=0.004, length=45)
    assert stack.shape == (2, 11250)
    np.testing.assert_allclose(stack[0, :10000:5], record[::2], atol=1e-12)
    assert "resampled from 0.01 s to 0.004 s" in stack.attrs["notes"]
    with pytest.raises(xseis.InputError, match="would discard"):
        xseis.stack_records([record], time_step=0.02)


def test_a_lazy_record_can_be_matched_without_a_power_floor():
    seed = seeds()[0, 0]
    lazy = xseis.match_spectrum(seed.chunk(), NARROW, power="none")
    xr.testing.assert_allclose(lazy, xseis.match_spectrum(seed, NARROW, power="none"))
