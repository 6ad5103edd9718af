import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.openquake_jobs import AREA, FAULT, GEOMETRY, GSIMS, POINT, branch_set, gsims, write_job
from tests.support import no_compute
from xseis.io.openquake_job.job import read_job

ON_POINT, ON_FAULT = 'applyToSources="P"', 'applyToSources="F"'
SIZES = branch_set("m", "maxMagGRAbsolute", {6.2: 0.3, 7.4: 0.7}, ON_POINT)
RATES = branch_set("ab", "abGRAbsolute", {"2 0.8": 0.5, "3.5 0.9": 0.5}, ON_FAULT)


def run(folder, **keys):
    with no_compute():
        rock = xseis.run_study(write_job(folder, **keys))["rock"].to_dataset()
    return rock[["hazard", "mean_hazard", "fractile_hazard", "uhs"]].compute()


def test_statistics_are_of_probabilities_and_sites_keep_their_order(tmp_path):
    rock = run(tmp_path, sets=SIZES + RATES + branch_set("b", "bGRRelative", {0: 0.6, 0.1: 0.4}))
    assert rock["longitude"].values.tolist() == [10.1, 9.6, 10.0]
    assert rock["aef"].item() == pytest.approx(-np.log(0.9) / 50)
    ours = -np.expm1(-50 * rock)
    np.testing.assert_allclose(ours["mean_hazard"], xseis.mean(ours["hazard"]), rtol=1e-12)
    expected = xseis.fractiles(ours["hazard"], [0.16, 0.5, 0.84], method="interpolated")
    np.testing.assert_allclose(ours["fractile_hazard"], expected, rtol=1e-12)


def test_the_mean_stays_exact_when_the_job_samples(tmp_path):
    listed = run(tmp_path, sets=SIZES + RATES)
    drawn = run(tmp_path, sets=SIZES + RATES, number_of_logic_tree_samples=3)
    assert (drawn.sizes["branch"], drawn.attrs["sampled"]) == (3, 1)
    np.testing.assert_allclose(drawn["mean_hazard"], listed["mean_hazard"], rtol=1e-12)


def test_use_rates_and_probabilities_that_round_to_one(tmp_path):
    rates = run(tmp_path, sets=RATES, use_rates="true")
    np.testing.assert_allclose(rates["mean_hazard"], xseis.mean(rates["hazard"]))
    certain = run(tmp_path, sets=RATES, investigation_time=1e5)
    for name in ("mean_hazard", "fractile_hazard"):
        assert (certain[name] >= certain["hazard"].min("branch") * (1 - 1e-9)).all()
        assert (certain[name] <= certain["hazard"].max("branch") * (1 + 1e-9)).all()


def test_alternative_and_extended_models(tmp_path):
    models = {"a.xml": POINT + FAULT, "b.xml": FAULT.replace("2.6", "2.3"), "c.xml": AREA}
    sets = branch_set("more", "extendModel", {"c.xml": 1}, 'applyToBranches="model1"')
    model = read_job(write_job(tmp_path, models, sets, first={"a.xml": 0.4, "b.xml": 0.6})).model
    assert [source.name for source in model.sources] == ["P", "F", "F (b)", "A"]
    weights = np.bincount(model.factors.row_source, model.factors.row_weights(model.tree)[:, 0])
    np.testing.assert_allclose(weights, [0.4, 0.4, 0.6, 0.6])


def test_a_set_after_a_nested_one_is_noted(tmp_path):
    nested = branch_set("n", "bGRAbsolute", {1: 1}, 'applyToBranches="m0" ' + ON_POINT)
    assert "may differ" in "".join(
        read_job(write_job(tmp_path, sets=SIZES + nested + RATES)).model.notes
    )
    assert "may differ" not in "".join(
        read_job(write_job(tmp_path, sets=SIZES + nested)).model.notes
    )


@pytest.mark.parametrize(("kind", "change"), [("bGRRelative", 0.2), ("maxMagGRRelative", -0.5)])
def test_relative_changes_keep_the_moment_rate(tmp_path, kind, change):
    sets = branch_set("x", kind, {0: 0.5, change: 0.5})
    job = write_job(tmp_path, {"m.xml": FAULT}, sets, width_of_mfd_bin=0.01)
    before, after = (one.binned() for one in read_job(job).model.factors.variants)
    moments = [10 ** (1.5 * magnitude) @ rate[:, 0] for magnitude, _, rate in (before, after)]
    assert moments[1] == pytest.approx(moments[0], rel=1e-4)
    assert after[2].sum() > 1.1 * before[2].sum()


@pytest.mark.parametrize(
    ("kind", "text", "key", "value"),
    [
        ("setLowerSeismDepthAbsolute", 25, "lower_depth_km", 25),
        ("setMSRAbsolute", "PeerMSR", "scaling", "peer"),
        ("simpleFaultDipRelative", -10, "dip", 45),
        (
            "simpleFaultGeometryAbsolute",
            GEOMETRY.replace("Geometry>", 'Geometry spacing="2">', 1),
            "mesh_km",
            2,
        ),
    ],
)
def test_changes_to_a_fault(tmp_path, kind, text, key, value):
    job = write_job(tmp_path, {"m.xml": FAULT}, branch_set("x", kind, {text: 1}))
    assert getattr(read_job(job).model.factors.variants[0], key) == value


def test_weights_by_measure_and_sites_from_a_file(tmp_path):
    sets = gsims("Stable", {"Campbell2003": 0.3, "ToroEtAl2002": 0.7})
    for general, own in (("0.3", 1), ("0.7", 0)):
        end = f"{general}</uncertaintyWeight>"
        sets = sets.replace(end, f'{end}<uncertaintyWeight imt="SA(1.0)">{own}</uncertaintyWeight>')
    (tmp_path / "sites.csv").write_text("lat,lon\n45,10.5\n44,9\n")
    rock = run(tmp_path, models={"m.xml": POINT}, gsim_sets=sets, sites=None, sites_csv="sites.csv")
    np.testing.assert_allclose(rock["weight"], [[1, 0.3], [0, 0.7]])
    assert rock["longitude"].values.tolist() == [10.5, 9]
    np.testing.assert_allclose(
        rock["mean_hazard"].sel(frequency=1), rock["hazard"][0].sel(frequency=1)
    )


def grouped(attributes):
    return {"m.xml": f"<sourceGroup {attributes}>{POINT}</sourceGroup>"}


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"calculation_mode": "event_based"}, "event_based"),
        ({"minimum_magnitude": 5}, "minimum_magnitude"),
        ({"pointsource_distance": 30}, "pointsource_distance"),
        ({"site_model_file": "site.xml"}, "site_model_file"),
        ({"truncation_levle": 3}, "did you mean 'truncation_level'"),
        ({"truncation_level": None}, "truncation_level"),
        ({"reference_vs30_value": 400}, "SadighEtAl1997"),
        ({"sites": "10 45 -1"}, "site depth"),
        ({"maximum_distance": "[(5, 100), (7, 200)]"}, "maximum_distance"),
        ({"intensity_measure_types_and_levels": '{"PGV": [1, 2]}'}, "PGV"),
        ({"intensity_measure_types_and_levels": '{"SA(9.0)": [1, 2]}'}, "not defined at"),
        ({"intensity_measure_types_and_levels": '{"PGA": sorted([1, 2])}'}, "cannot be read"),
        (
            {"models": {"m.xml": FAULT.replace("simpleFaultSource", "complexFaultSource")}},
            "complexFaultSource",
        ),
        (
            {"models": {"m.xml": POINT.replace("truncGutenbergRichter", "YoungsCoppersmith")}},
            "YoungsCoppersmithMFD",
        ),
        ({"models": {"m.xml": POINT.replace("WC1994", "Leonard2014_SCR")}}, "Leonard2014_SCR"),
        ({"models": {"m.xml": FAULT.replace("<rake>", "<hypoList/><rake>")}}, "hypoList"),
        (
            {"models": {"m.xml": AREA.replace("</gml:Polygon>", "<gml:interior/></gml:Polygon>")}},
            "interior",
        ),
        ({"models": grouped('src_interdep="mutex"')}, "src_interdep"),
        ({"models": grouped('grp_probability="0.5"')}, "grp_probability"),
        (
            {"sets": branch_set("x", "truncatedGRFromSlipAbsolute", {1: 1})},
            "truncatedGRFromSlipAbsolute",
        ),
        (
            {"sets": branch_set("x", "bGRRelative", {0: 1}, 'applyToSourceType="area"')},
            "applyToSourceType",
        ),
        ({"sets": branch_set("x", "bGRRelative", {0: 1}, 'applyToSources="Q"')}, "'Q'"),
        ({"sets": branch_set("x", "bGRRelative", {0: 0.5, 0.1: 0.4})}, "sum to 0.9"),
        ({"sets": branch_set("x", "simpleFaultDipAbsolute", {45: 1})}, "needs a simpleFaultSource"),
        ({"gsim_sets": GSIMS.replace("Campbell2003", "AkkarBommer2010")}, "AkkarBommer2010"),
        ({"gsim_sets": GSIMS.replace("BooreEtAl2014", "[BooreEtAl2014] sof = false")}, "sof"),
        ({"gsim_sets": gsims("Active", {"BooreEtAl2014": 1})}, "no GMPE applies to 'Stable'"),
    ],
)
def test_what_could_change_the_answer_is_refused_by_name(tmp_path, keys, named):
    with pytest.raises(xseis.InputError, match=named):
        xseis.run_study(write_job(tmp_path, **keys))


@given(
    st.sampled_from(["job.ini", "model.xml", "sources.xml", "gsims.xml"]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text('0123456789.-e"<>/= ,[]{}x\n', max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, position, length, text):
    folder = tmp_path_factory.mktemp("job")
    job = write_job(folder, sets=SIZES)
    content = (folder / name).read_text()
    start = int(position * len(content))
    (folder / name).write_text(content[:start] + text + content[start + length :])
    with contextlib.suppress(xseis.InputError):
        assert read_job(job).model.path_count >= 1
