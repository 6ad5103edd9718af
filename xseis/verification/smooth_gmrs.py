"""From PSEG's rock hazard, profile and earthquakes to its amplification and smooth GMRS."""

from collections.abc import Iterator

import xarray as xr

from xseis.core.datasets import example_path, read_dataset
from xseis.study.run import run_study
from xseis.verification.case import Check, relative_misfit


def case_pseg_profile() -> Iterator[Check]:
    """The whole chain, with stand-ins for the curves and the deep damping that are not printed."""
    results = run_study(example_path("pseg_profile.toml"))
    site, design = results["site"].to_dataset(), results["design"].to_dataset()
    printed = read_dataset("pseg/table_2.5.2-24_gmrs.csv").set_index("frequency_hz")
    found = xr.merge(
        [
            site[["level_median_factor", "level_sigma_ln"]].sel(frequency=printed.index.values),
            design[["gmrs", "vertical_gmrs"]],
        ],
        join="exact",
    )
    found = found.squeeze("branch").set_index(level=["event", "aef"]).compute()
    for event, number in (("hf", 20), ("lf", 21)):
        table = read_dataset(f"pseg/table_2.5.2-{number}_amplification_{event}.csv")
        table = table.set_index("frequency_hz").sort_index()
        for aef, column in ((1e-4, "1e_4"), (1e-5, "1e_5")):
            level, name = found.sel(event=event, aef=aef), f"{event.upper()} at {aef:.0e}"
            reference = f"PSEG Table 2.5.2-{number}"
            misfit = relative_misfit(level["level_median_factor"], table[f"median_af_{column}"])
            yield Check(f"`pseg_profile.toml`: median factor, {name}", reference, misfit, 0.2)
            seven = [0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 100.0]
            sigma = level["level_sigma_ln"].to_series() - table[f"sigma_ln_af_{column}"]
            misfit = float(sigma[seven].abs().max())
            yield Check(f"`pseg_profile.toml`: sigma, {name}", reference, misfit, 0.15, "")
    for name, column in (("gmrs", "horizontal"), ("vertical_gmrs", "vertical")):
        for words, span in (("from 0.5 Hz", slice(0.5, None)), ("below 0.5 Hz", slice(0.49))):
            misfit = relative_misfit(
                found[name].sel(frequency=span), printed[f"{column}_gmrs_g"].loc[span]
            )
            quantity = f"`pseg_profile.toml`: {column} GMRS {words}"
            yield Check(quantity, "PSEG Table 2.5.2-24", misfit, 0.2)
