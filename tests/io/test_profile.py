import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from xseis import InputError, read_curves, read_profile
from xseis.core.datasets import dataset_path
from xseis.site.curves import darendeli_curves

SIMPLEST = """\
thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct
5,200,18,vd91_pi15,
15,400,20,linear,2
,1500,23,linear,1
"""
CURVES = "strain_pct,g_over_gmax,damping_pct\n0.0001,1,1\n0.01,0.7,5\n1,0.05,22\n"


def with_geometry(header, *cells):
    lines = [line.split(",", 1)[1] for line in SIMPLEST.splitlines()]
    return "".join(f"{a},{b}\n" for a, b in zip([header, *cells], lines, strict=True))


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


def test_simplest(write):
    profile = read_profile(write(SIMPLEST))
    np.testing.assert_array_equal(profile["thickness"], [5, 15, np.nan])
    np.testing.assert_array_equal(profile["vs"], [200, 400, 1500])
    np.testing.assert_array_equal(profile["unit_weight"], [18, 20, 23])
    np.testing.assert_array_equal(profile["damping"], [np.nan, 0.02, 0.01])
    assert profile["curve"].values.tolist() == ["vd91_pi15", "linear", "linear"]


@pytest.mark.parametrize("arrange", [str, upside_down])
@pytest.mark.parametrize(
    "text",
    [
        SIMPLEST.replace("linear", "Linear").replace("vd91_pi15", "VD91 PI15"),
        SIMPLEST.replace("23,linear", "23,"),
        with_geometry("H (m)", 5, 15, "Half-space"),
        with_geometry("H (m)", 5, 15, "∞"),
        with_geometry("H (m)", 5, 15, 0),
        with_geometry("Depth to top (m)", 0, 5, 20),
        with_geometry("Depth (m)", 0, 5, 20),
        with_geometry("Depth (m)", 5, 20, ""),
        with_geometry("Bottom depth (cm)", 500, 2000, "inf"),
        with_geometry("From (m),To (m)", "0,5", "5,20", "20,"),
        with_geometry("thickness_m,depth_top_m", "5,0", "15,5", ",20"),
        with_geometry("thickness_m,depth_m", "5,2.5", "15,12.5", ","),
    ],
)
def test_other_ways_to_say_it(write, text, arrange):
    xr.testing.assert_allclose(read_profile(write(arrange(text))), read_profile(write(SIMPLEST)))


def test_us_units(write):
    text = "Thickness (ft),Vs (ft/s),Unit Wt. (pcf),Damping ratio\n10,1000,125,0.02\n,5000,150,0.01"
    profile = read_profile(write(text)).isel(layer=0)
    values = [profile[name].item() for name in ("thickness", "vs", "unit_weight", "damping")]
    assert values == pytest.approx([3.048, 304.8, 19.636, 0.02], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIMPLEST.replace("15,400", "-15,400"), "row 3: thickness is -15"),
        (SIMPLEST.replace("15,400", ",400"), "row 3: thickness is blank"),
        (SIMPLEST.replace("\n,1500", "\n9,1500"), "row 4: the half-space is missing.*half_space="),
        (SIMPLEST.replace("linear,2", "linear,0.02"), "row 3: .* ratio or a percentage"),
        (SIMPLEST.replace("damping_pct", "damping_ratio"), "row 3: .* ratio or a percentage"),
        (SIMPLEST.replace("damping_pct", "Damping"), "'Damping' has no unit"),
        (SIMPLEST.replace("vd91_pi15", "darendelli"), "row 2: .* did you mean 'darendeli'"),
        (SIMPLEST.replace("vd91_pi15", "sand.csv"), "row 2: .*sand.csv: no such file"),
        (with_geometry("Depth (m)", 2, 10, 30), "top, middle or bottom"),
        (with_geometry("Top (m)", 100, 95, 80), "row 4: .* start at depth 0"),
        (with_geometry("Top (m)", 0, 5, 5), "row 3: .* no thickness"),
        (with_geometry("Top (m),Base (m)", "0,5", "6,20", "20,"), "row 2: .* gap or overlap"),
        (with_geometry("Elevation (m)", 3, 2, 1), "no column of thicknesses or depths"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read_profile(write(text))


def test_darendeli_columns(write):
    text = (
        "thickness_m,vs_m_s,curve,damping_pct,plasticity_index,ocr,mean_stress_kpa\n"
        "5,200,darendeli,,15,2,50\n,900,linear,1,,,\n"
    )
    curve = read_profile(write(text))["modulus_curve"][0]
    np.testing.assert_allclose(curve, darendeli_curves(50, 15, 2)["modulus_curve"])


def test_curves_beside_the_profile(write, workbook):
    write(CURVES, "site/curves/sand.csv")
    path = write(SIMPLEST.replace("vd91_pi15", r"curves\sand.csv"), "site/profile.csv")
    np.testing.assert_allclose(read_profile(path)["damping_curve"][0], [0.01, 0.05, 0.22])
    sheets = {"Profile": SIMPLEST.replace("vd91_pi15", "sand"), "Sand": CURVES}
    book = workbook({k: [line.split(",") for line in v.splitlines()] for k, v in sheets.items()})
    np.testing.assert_allclose(read_profile(book)["modulus_curve"][0], [1, 0.7, 0.05])


def test_an_unread_column_is_noted(write):
    profile = read_profile(write(SIMPLEST.replace("unit_weight_kn_m3", "unit_wieght")))
    assert "were not read: 'unit_wieght'" in profile.attrs["notes"]


def test_pseg():
    names = ["Layer 1", "Layers 2-5", "Layers 6-8", "Layers 9a-9b"]
    profile = read_profile(
        dataset_path("pseg/table_2.5.2-17_profile.csv"),
        curve=dict.fromkeys(names, "darendeli") | {"Deep Profile": "linear"},
        damping=0.01,
        plasticity_index=15,
        ocr=4,
        water_table=0,
        half_space={"vs_ft_s": 9200, "unit_weight_pcf": 165, "damping_pct": 0.5},
    )
    assert profile["thickness"].sum() == pytest.approx(1683 * 0.3048)
    assert profile["curve"].values.tolist() == ["darendeli"] * 10 + ["linear"] * 4
    assert profile["damping"].values[-4:].tolist() == [0.01, 0.01, 0.01, 0.005]
    assert profile["vs"][-1] == 9200 * 0.3048


def test_half_space_option(write):
    with pytest.raises(InputError, match="half-space already"):
        read_profile(write(SIMPLEST), half_space={"vs_m_s": 900})
    with pytest.raises(InputError, match="half_space: 'vs' is not a property with its unit"):
        read_profile(write("thickness_m,vs_m_s\n5,200\n"), half_space={"vs": 900})


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(st.lists(st.floats(0.1, 100), min_size=1, max_size=6), st.randoms())
def test_depths_in_any_order_give_the_thicknesses(write, thickness, random):
    rows = [f"{top},300" for top in np.cumsum([0, *thickness])]
    random.shuffle(rows)
    profile = read_profile(write("\n".join(["top_ft,vs_m_s", *rows])), damping=0.01)
    np.testing.assert_allclose(profile["thickness"][:-1] / 0.3048, thickness)


@pytest.mark.parametrize(
    "text",
    [
        CURVES,
        upside_down(CURVES),
        "Shear strain (-),G/Gmax,Damping ratio\n1e-6,1,0.01\n1e-4,0.7,0.05\n1e-2,0.05,0.22\n",
        "γ (%),G/G0,γ (%),D (%)\n0.0001,1,1,22\n0.01,0.7,0.01,5\n1,0.05,0.0001,1\n",
    ],
)
def test_curves(write, text):
    curves = read_curves(write(text))
    np.testing.assert_allclose(curves["strain"], [1e-6, 1e-4, 1e-2])
    np.testing.assert_allclose(curves["modulus_curve"], [1, 0.7, 0.05])
    np.testing.assert_allclose(curves["damping_curve"], [0.01, 0.05, 0.22])


def test_curve_refusals(write):
    with pytest.raises(InputError, match="'strain' has no unit"):
        read_curves(write(CURVES.replace("strain_pct", "strain")))
    with pytest.raises(InputError, match="row 3: G/Gmax is 70"):
        read_curves(write(CURVES.replace("0.7", "70")))
    several = dataset_path("site/curves_vucetic_dobry91.csv")
    with pytest.raises(InputError, match="soils; choose one"):
        read_curves(several)
    assert read_curves(several, where={"curve": "vd91_pi30"}).attrs["name"] == "vd91_pi30"
