"""Site response against SHAKE91, DEEPSOIL, Strata, and Wang and Rathje's workbook."""

import numpy as np
import pandas as pd

import xseis
from xseis.core.units import ATMOSPHERE, FOOT, unit_factor
from xseis.motion.records import make_record
from xseis.site.curves import resample_curve
from xseis.verification.case import Check, relative_misfit


def _reader(cases, program):
    return lambda name: pd.read_csv(cases / "site_response" / program / f"{name}.csv")


def _record(table):
    return make_record(table["accel_g"], table["time_s"][1])


def _of_peak(computed, expected):
    return float(abs(np.asarray(computed)[: len(expected)] - expected).max() / abs(expected).max())


def _spectrum_misfit(computed, frequency, expected):
    return relative_misfit(computed.sel(frequency=np.asarray(frequency)), expected)


def _sampled_spectrum(record, frequency):
    """DEEPSOIL reads an oscillator's peak at the samples; xseis also looks between them."""
    size = 4 * record.size
    ratio = np.fft.rfftfreq(size, record["time"].values[1]) / frequency[:, None]
    response = np.fft.irfft(np.fft.rfft(record.values, size) / (1 - ratio**2 + 0.1j * ratio))
    return abs(response).max(axis=-1)


def case_shake91(cases):
    read = _reader(cases, "shake91")
    curves = {}
    for material, points in read("curves").groupby("material"):
        points = points.pivot(index="strain_pct", columns="property", values="value")
        curves[material] = xseis.soil_curves(
            points.index / 100, points["g_over_gmax"], points["damping_pct"] / 100
        )
    table = read("profile")
    profile = xseis.soil_profile(
        table["thickness_ft"],
        table["vs_ft_s"],
        1000 * table["unit_weight_kcf"],
        [*(curves[material] for material in table["material"][:-1]), "linear"],
        [None] * 16 + [0.01],
        units="us",
    )
    record = _record(read("input_motion"))

    def run(**options):
        return xseis.site_response(
            profile, record, xseis.PGA, strain_ratio=0.5, complex_modulus="udaka", **options
        )

    source, result, layers, peaks = "SHAKE91 manual", run(), read("expected_layers"), []
    for depth, field, _ in read("expected_pga").itertuples(index=False):
        peaks.append(run(output_depth=depth * FOOT, output_field=field)["surface_sa"].item())
    misfit = relative_misfit(peaks, read("expected_pga")["pga_g"])
    yield Check("Equivalent-linear PGA at 18 depths", source, misfit, 0.001)
    for name, expected in [
        ("max_strain", layers["max_strain_pct"] / 100),
        ("max_stress", layers["max_stress_psf"] * unit_factor("stress", "psf")),
    ]:
        quantity = f"Equivalent-linear peak {name[4:]} in 16 layers"
        yield Check(quantity, source, relative_misfit(result[name], expected), 0.005)
    misfit = _of_peak(result["surface_acceleration"], read("expected_surface_motion")["accel_g"])
    yield Check("Equivalent-linear surface record, over its peak", source, misfit, 0.001)


def case_deepsoil(cases):
    read = _reader(cases, "deepsoil")
    record, spectra = _record(read("input_motion")), read("spectra").query("period_s <= 5")
    for name, table in read("profiles").groupby("case"):
        columns = table[["thickness_m", "vs_m_s", "unit_weight_kn_m3"]].T.values
        profile = xseis.soil_profile(*columns, damping=table["damping_ratio"])
        result = xseis.site_response(
            profile, record, 1 / spectra["period_s"], complex_modulus="seed"
        )
        source = f"DEEPSOIL 6.1, {name.replace('_', ' ')}"
        series, transfer = read(f"{name}_time_series"), read(f"{name}_transfer_function")
        gain = result["transfer_function"].sel(
            fourier_frequency=transfer["frequency_hz"].values, method="nearest"
        )
        strain = abs(series["strain_10m_pct"]).max() / 100
        sampled = _sampled_spectrum(result["surface_acceleration"], 1 / spectra["period_s"].values)
        for quantity, misfit in {
            "surface record": _of_peak(result["surface_acceleration"], series["surface_accel_g"]),
            "peak strain": relative_misfit(result["max_strain"], strain),
            "transfer function": relative_misfit(gain, transfer["amplitude"]),
            "surface spectrum to 5 s, read at the samples": relative_misfit(
                sampled, spectra[f"{name}_surface_psa_g"]
            ),
        }.items():
            yield Check(f"Linear {quantity}", source, misfit, 0.001)


def _strata_misfits(read, case, motion):
    curves = [
        xseis.soil_curves(
            table["strain_pct"] / 100, table["g_over_gmax"], table["damping_pct"] / 100
        )
        for _, table in read("curves").groupby("layer")
    ]
    spectra = read("expected_spectra").query("case == @case")
    for run, table in read("profiles").query("case == @case").groupby("run"):
        parts = table["sublayers"].fillna(1).clip(lower=1).astype(int)
        table = table.assign(thickness_m=table["thickness_m"] / parts).loc[
            table.index.repeat(parts)
        ]
        profile = xseis.soil_profile(
            *table[["thickness_m", "vs_m_s", "unit_weight_kn_m3"]].T.values,
            [
                curves[layer - 1] if np.isnan(damping) else "linear"
                for layer, damping in zip(table["layer"], table["damping_ratio"], strict=True)
            ],
            table["damping_ratio"],
        )
        expected = spectra[spectra["run"] == run]
        frequency = 1 / expected["period_s"]
        result = xseis.site_response(
            profile, motion, frequency, complex_modulus="kramer", sublayer_frequency=None
        )
        yield _spectrum_misfit(result["surface_sa"], frequency, expected["surface_psa_g"])


def case_strata(cases):
    read = _reader(cases, "strata")
    motion = xseis.rvt_motion(
        *read("input_fas").T.values,
        duration=5.0,
        magnitude=7.0,
        distance=20.0,
        region="wus",
        duration_correction="wang_rathje",
    )
    linear = list(_strata_misfits(read, "rvt_linear", motion))
    yield Check("Linear RVT surface spectra, worst of 20 runs", "Strata", max(linear), 0.005)
    iterated = list(_strata_misfits(read, "rvt_eql", motion))
    quantity = "Equivalent-linear RVT surface spectra"
    yield Check(f"{quantity}, median of 20 runs", "Strata", float(np.median(iterated)), 0.015)
    yield Check(f"{quantity}, worst of 20 runs", "Strata", max(iterated), 0.06)
    misfits = []
    for stress, table in read("curves").query("strain_pct <= 1").groupby("mean_stress_atm"):
        curves = xseis.darendeli_curves(stress * ATMOSPHERE)
        computed = resample_curve(
            table["strain_pct"] / 100, curves["strain"], curves.to_array()[:2]
        )
        misfits.append(
            relative_misfit(computed, [table["g_over_gmax"], table["damping_pct"] / 100])
        )
    yield Check("Darendeli's curves to 1% strain", "Strata", max(misfits), 0.001)


def case_wang_rathje_site(cases):
    read = _reader(cases, "wang_rathje_2018")
    profile = xseis.soil_profile([316], [400, 3000], [18, 22], damping=0.01)
    for magnitude, table in read("input_fas").groupby("magnitude"):
        motion = xseis.rvt_motion(
            table["frequency_hz"],
            table["fas_g_s"],
            table["duration_s"].iloc[0],
            magnitude=magnitude,
            distance=20.0,
            region="ceus",
            duration_correction="wang_rathje",
        )
        expected = read("expected_spectra").query("magnitude == @magnitude")
        expected = expected.query("0.1 <= frequency_hz <= 50")
        result = xseis.site_response(profile, motion, expected["frequency_hz"])
        misfit = _spectrum_misfit(
            result["surface_sa"], expected["frequency_hz"], expected["surface_psa_g"]
        )
        quantity = f"Surface spectrum of a 316 m layer, M {magnitude:g}, 0.1 to 50 Hz"
        yield Check(quantity, "Wang and Rathje (2018)", misfit, 0.02)
