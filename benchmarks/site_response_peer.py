"""pyStrata's side of ``site_response.py``: reads the analyses from a file, and answers in it."""

import sys
import time

import numpy as np
import pystrata

with np.load(sys.argv[1]) as file:
    job = dict(file)


def profile(index):
    layers = []
    for layer, thickness in enumerate(job["thickness"][index]):
        modulus, damping = None, job["damping"][index, layer]
        if np.isnan(damping):
            modulus, damping = (
                pystrata.site.NonlinearProperty("", job["strain"], job[name][index, layer], kind)
                for name, kind in [("modulus_curve", "mod_reduc"), ("damping_curve", "damping")]
            )
        soil = pystrata.site.SoilType("", job["unit_weight"][index, layer], modulus, damping)
        layers.append(pystrata.site.Layer(soil, np.nan_to_num(thickness), job["vs"][index, layer]))
    return pystrata.site.Profile(layers)


def analyse(column, motion):
    # pyStrata's tolerance is in percent.
    calculator = pystrata.propagation.EquivalentLinearCalculator(
        0.65, 100 * float(job["tolerance"]), max_iterations=100, strain_limit=None
    )
    base, top = (column.location("outcrop", index=index) for index in (-1, 0))
    calculator(motion, column, base)
    transfer = calculator.calc_accel_tf(base, top)
    spectrum = motion.calc_osc_accels(job["frequency"], 0.05, transfer)
    return motion.calc_time_series(transfer) if "record" in job else spectrum


if "record" in job:
    step = float(job["time_step"])
    motions = [pystrata.motion.TimeSeriesMotion("", "", step, job["record"], fa_length=8192)]
else:
    motions = [
        pystrata.motion.RvtMotion(job["fourier_frequency"], amplitude, duration)
        for amplitude, duration in zip(job["fourier_amplitude"], job["duration"], strict=True)
    ]
columns = [profile(index) for index in range(len(job["vs"]))]
analyse(profile(0), motions[0])  # Compiles.
start = time.process_time()
results = [[analyse(column, motion) for motion in motions] for column in columns]
seconds = (time.process_time() - start) / (len(columns) * len(motions))
np.savez(sys.argv[1], results=results, seconds=seconds)
