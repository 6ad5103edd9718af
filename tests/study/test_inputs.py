import inspect
import tomllib
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

import xseis
from xseis.io.table import TableOptions
from xseis.study import inputs

CURVE = "sa_g,PoE\n0.1,0.1\n1,0.001\n"
STATED = 'time_span = 50, frequency = "PGA"'


@pytest.fixture
def read(tmp_path):
    (tmp_path / "a.csv").write_text(CURVE)
    (tmp_path / "b.csv").write_text(CURVE.replace("0.001", "0.003"))
    (tmp_path / "profile.csv").write_text("h_ft,vs_ft_s\n20,800\n")
    context = SimpleNamespace(path=lambda name: tmp_path / name)

    def read(section, value):
        return section.model_validate(tomllib.loads(f"key = {value}")["key"]).read(context)

    return read


def test_hazard_in_several_files(read):
    one = read(
        inputs.HazardInput, '{file = ["a.csv", "b.csv"], time_span = 50, frequency = [1, 5]}'
    )
    assert one.sizes == {"frequency": 2, "amplitude": 2}
    listed = read(
        inputs.HazardInput, f'{{file = ["a.csv", "b.csv"], weights = [0.2, 0.8], {STATED}}}'
    )
    tables = read(
        inputs.HazardInput,
        f'[{{file = "a.csv", weight = 0.2, {STATED}}}, {{file = "b.csv", weight = 0.8, {STATED}}}]',
    )
    assert listed.identical(tables)
    assert listed["model"].values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "value",
    ["[]", "{sheet = 1}", '[{file = "a.csv"}]', '{site = 1, models = [{file = "a", weight = 1}]}'],
)
def test_incomplete_hazard_is_refused(read, value):
    with pytest.raises(ValidationError):
        read(inputs.HazardInput, value)


def test_profile_keys_carry_their_units(read):
    profile = read(
        inputs.ProfileInput,
        '{file = "profile.csv", curve = "darendeli", plasticity_index = 0, ocr = 1, k0 = 1, '
        "water_table_ft = 0, damping_pct = 1, half_space = {vs_m_s = 900}}",
    )
    assert profile["damping"][-1] == 0.01
    buoyant = profile["unit_weight"][0] - 9.80665
    assert profile["mean_stress"][0] == pytest.approx(buoyant * 10 * 0.3048)


@pytest.mark.parametrize(
    ("reader", "section"),
    [
        (xseis.read_hazard, inputs.HazardInput),
        (xseis.read_amplification, inputs.AmplificationInput),
        (xseis.read_spectrum, inputs.SpectrumInput),
        (xseis.read_vh_ratio, inputs.VHRatioInput),
        (xseis.read_profile, inputs.ProfileInput),
        (xseis.read_curves, inputs.CurvesInput),
        (xseis.read_catalogue, inputs.CatalogueInput),
    ],
)
def test_every_option_is_a_key(reader, section):
    options = {*inspect.signature(reader).parameters, *TableOptions.__annotations__}
    keys = {key.removesuffix("_pct").removesuffix("_m") for key in section.model_fields}
    assert options - {"path", "options"} <= keys
