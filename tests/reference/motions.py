"""Response spectra, inverse RVT and matched records against other programs."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import xseis
from xseis.core.datasets import read_dataset
from xseis.core.interpolation import interpolate
from xseis.design.matching import longest_run
from xseis.motion import rvt
from xseis.motion.fourier import check_motion, log_spaced
from xseis.verification.case import Check, relative_misfit

RECORDS = ("NIS090.AT2", "GIL067.AT2", "2516b_a.smc")


def _spectrum(frequency, values):
    frequency = np.asarray(frequency, dtype=float)
    return xr.DataArray(np.asarray(values), coords={"frequency": frequency}).sortby("frequency")


def _misfit(motion, expected):
    return relative_misfit(xseis.response_spectrum(motion, expected["frequency"]), expected)


def _pyrotd():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It imports pkg_resources.
        import pyrotd
    pyrotd.processes = 1
    return pyrotd


def case_smsim(cases):
    spectra = pd.read_csv(cases / "site_response/smsim/expected_spectra.csv")
    inputs = pd.read_csv(cases / "site_response/smsim/input_fas.csv")
    corrections = {
        "bj84": "boore_joyner",
        "bt12": "boore_thompson_2012",
        "bt15": "boore_thompson_2015",
    }
    for name, expected in spectra.groupby("case"):
        fourier, event = inputs[inputs["case"] == name], expected.iloc[0]
        correction, region = corrections[name[:4]], {"ena": "ceus", "wna": "wus"}.get(name[5:])
        motion = xseis.rvt_motion(
            fourier["frequency_hz"],
            fourier["fas_cm_s"] / 980.665,
            event["duration_s"],
            magnitude=float(event["magnitude"]),
            distance=event["distance_km"],
            region=region,
            duration_correction=correction,
        )
        frequency = 1 / expected["period_s"].to_numpy()
        method = ", ".join(filter(None, [correction, region]))
        misfit = _misfit(motion, _spectrum(frequency, expected["psa_cm_s2"] / 980.665))
        yield Check(f"RVT response spectrum ({method})", "SMSIM", misfit, 0.01)
        rms = rvt.rms_durations(
            frequency,
            0.05,
            event["duration_s"],
            check_motion(motion),
            event["magnitude"],
            event["distance_km"],
        )
        misfit = relative_misfit(rms, expected["rms_duration_s"])
        yield Check(f"Oscillator rms duration ({method})", "SMSIM", misfit, 0.01)


def case_wang_rathje_rock(cases):
    spectra = pd.read_csv(cases / "site_response/wang_rathje_2018/expected_spectra.csv")
    inputs = pd.read_csv(cases / "site_response/wang_rathje_2018/input_fas.csv")
    for magnitude, expected in spectra.groupby("magnitude"):
        fourier = inputs[inputs["magnitude"] == magnitude]
        motion = xseis.rvt_motion(
            fourier["frequency_hz"],
            fourier["fas_g_s"],
            fourier["duration_s"].iloc[0],
            magnitude=magnitude,
            distance=20.0,
            region="ceus",
            duration_correction="wang_rathje",
        )
        misfit = _misfit(motion, _spectrum(expected["frequency_hz"], expected["rock_psa_g"]))
        yield Check(f"RVT rock spectrum, M {magnitude:g}", "Wang and Rathje (2018)", misfit, 0.02)


def case_strata_rock(cases):
    folder = cases / "site_response/strata"
    fourier = pd.read_csv(folder / "input_fas.csv")
    options = {
        "magnitude": 7.0,
        "distance": 20.0,
        "region": "wus",
        "duration_correction": "boore_thompson_2015",
    }
    motion = xseis.rvt_motion(fourier["frequency_hz"], fourier["fas_g_s"], 5.0, **options)
    expected = pd.read_csv(folder / "expected_spectra.csv").query(
        "case == 'rvt_linear' and run == 1"
    )
    misfit = _misfit(motion, _spectrum(1 / expected["period_s"], expected["rock_psa_g"]))
    yield Check("RVT rock spectrum", "Strata", misfit, 0.005)

    target = pd.read_csv(folder / "target_spectrum.csv")
    found = xseis.inverse_rvt(_spectrum(1 / target["period_s"], target["psa_g"]), 5.0, **options)
    # Above 20 Hz the target is nearly its PGA, and no longer fixes the Fourier spectrum.
    band = fourier[fourier["frequency_hz"].between(0.25, 20.0)]
    amplitude = interpolate(
        band["frequency_hz"], found["fourier_frequency"], found["fourier_amplitude"]
    )
    misfit = relative_misfit(amplitude, band["fas_g_s"])
    yield Check("Fourier spectrum by inverse RVT, 0.25 to 20 Hz", "Strata", misfit, 0.1)


def case_deepsoil_spectra(cases):
    """DEEPSOIL takes peaks at the samples, and so reads low by up to 1 - cos(π f Δt)."""
    folder = cases / "site_response/deepsoil"
    expected = pd.read_csv(folder / "spectra.csv")
    record = xseis.read_record(folder / "input_motion.csv")
    misfit = _misfit(record, _spectrum(1 / expected["period_s"], expected["input_psa_g"]))
    yield Check("Record spectrum, 0.1 to 100 Hz", "DEEPSOIL", misfit, 0.01)


def case_record_spectra(cases):
    """Padded and resampled finely, pyrotd's Fourier method is exact for a band-limited record."""
    pyrotd = _pyrotd()
    first, second = xseis.stack_records(
        [xseis.read_record(cases / "records" / name) for name in RECORDS[:2]]
    )
    frequency = np.geomspace(0.1, 100.0, 13)
    padded = np.pad([first, second], ((0, 0), (0, 2**16 - first.size)))
    expected = pyrotd.calc_spec_accels(0.005, padded[1], frequency, max_freq_ratio=25)
    misfit = _misfit(second, _spectrum(frequency, expected.spec_accel))
    yield Check("Record spectrum, 0.1 Hz to the Nyquist frequency", "pyrotd", misfit, 0.002)
    frequency = frequency[3:-2]
    expected = pyrotd.calc_rotated_spec_accels(
        0.005, *padded[:, : 2**14], frequency, percentiles=[50], max_freq_ratio=25
    )
    misfit = relative_misfit(xseis.rotd_spectrum(first, second, frequency), expected.spec_accel)
    yield Check("RotD50, 0.6 to 30 Hz", "pyrotd", misfit, 0.005)


def case_record_readers(cases):
    for name, points, step, peak in zip(
        RECORDS,
        (4096, 7991, 41200),
        (0.01, 0.005, 0.005),
        (0.502749, 0.357029, 39.104 / 980.665),
        strict=True,
    ):
        record = xseis.read_record(cases / "records" / name)
        misfit = relative_misfit(
            [record.size, record["time"][1], abs(record).max()], [points, step, peak]
        )
        yield Check(
            f"Points, time step and PGA of {name}", "The record's description", misfit, 1e-5
        )


def case_matched_records(cases):
    """Judged at frequencies between those that were matched, with and without padding."""
    pyrotd = _pyrotd()
    pseg = read_dataset("pseg/table_2.5.2-24_gmrs.csv")
    columbia = read_dataset("nureg6769/table_4-4_columbia_rock_urs.csv")
    targets = {
        "RG 1.60": xseis.rg160_spectrum(0.3),
        "the PSEG GMRS": _spectrum(pseg["frequency_hz"], pseg["horizontal_gmrs_g"]),
        "the Columbia URS": _spectrum(columbia["frequency_hz"], columbia["urs_1e_4_g"]),
    }
    for name in RECORDS:
        seed = xseis.read_record(cases / "records" / name)
        step, ratios, likeness = float(seed["time"][1]), [], []
        for target in targets.values():
            ends = target["frequency"].values[[0, -1]].clip(max=0.5 / step)
            kept = np.union1d(target["frequency"][target["frequency"] < ends[1]], ends)
            target = _spectrum(kept, interpolate(kept, target["frequency"], target))
            matched = xseis.match_spectrum(seed, target).values
            frequency = log_spaced(*ends, 101)
            wanted = interpolate(frequency, target["frequency"], target)
            slow = frequency < 1
            plain = pyrotd.calc_spec_accels(step, matched, frequency).spec_accel
            padded = pyrotd.calc_spec_accels(
                step, np.pad(matched, (0, 2**16 - seed.size)), frequency[slow]
            )
            ratios += [plain / wanted, padded.spec_accel / wanted[slow]]
            energy = [np.cumsum(x**2) / np.sum(x**2) for x in (seed.values, matched)]
            likeness.append(np.abs(energy[0] - energy[1]).max())
        what = f"{name} matched to {', '.join(targets)}"
        every = np.concatenate(ratios)
        yield Check(f"{what}: most below the target", "pyrotd", max(1 - every.min(), 0.0), 0.1)
        yield Check(f"{what}: most above the target", "pyrotd", every.max() - 1, 0.3)
        run = max(int(longest_run(ratio < 1)) for ratio in ratios)
        yield Check(f"{what}: adjacent points below", "pyrotd", run, 9, "points")
        yield Check(f"{what}: shift of the Arias build-up", "The seed", max(likeness), 0.25)
