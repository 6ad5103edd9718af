"""Rock hazard against PEER's verification set, the USGS programs and OpenQuake."""

import numpy as np
import pandas as pd

import xseis
from xseis.verification.case import Check, relative_misfit

FAULT_1 = {
    "trace": [(-122, 38.2248), (-122, 38.0)],
    "dip": 90,
    "upper_depth_km": 0,
    "lower_depth_km": 12,
    "scaling": "peer",
    "slip_rate_mm_yr": 2,
}
FAULT_2 = FAULT_1 | {"dip": 60, "upper_depth_km": 1, "rake": 90}
PEER_BINS = {"m_min": 5, "b_value": 0.9, "bin_width": 0.01}
PROGRAMS = {"poe_usgs": "nshmp-haz", "poe_haz45": "HAZ45"}


def single(magnitude):
    return xseis.TabulatedMagnitudes(magnitude=magnitude)


def peer_curves(cases, number, source, **options):
    """Return a case's table, with our one-year probabilities as the column `ours`."""
    table = pd.read_csv(cases / "peer" / f"set1_case{number}.csv").sort_values(["site", "pga_g"])
    sites = table.groupby("site")[["lon", "lat"]].first().to_numpy()
    model = xseis.HazardModel(
        [source], "SadighEtAl1997", frequency=xseis.PGA, sites=sites, **options
    )
    rate = xseis.rock_hazard(model, table["pga_g"].unique())["mean_hazard"].values
    return table.assign(ours=-np.expm1(-rate.ravel()))


def beyond(computed, expected, floor):
    """The largest relative difference that is left after an absolute allowance."""
    excess = np.maximum(abs(np.asarray(computed) - np.asarray(expected)) - floor, 0)
    return float(np.max(excess / np.maximum(expected, 1e-300)))


def case_peer_faults_without_scatter(cases):
    whole = xseis.FaultSource(name="1", magnitudes=single(6.5), **FAULT_1 | {"scaling": "whole"})
    table = peer_curves(cases, "01", whole, truncation=0)
    for column, program in PROGRAMS.items():
        yield Check("PEER case 1", program, beyond(table["ours"], table[column], 0), 0.001)
        misplaced = ((table["ours"] == 0) != (table[column] == 0)).sum()
        yield Check("PEER case 1, zeros that differ", program, float(misplaced), 0, "count")
    for number, fault, magnitudes, tolerance in (
        ("02", FAULT_1, single(6.0), 0.015),
        ("04", FAULT_2, single(6.0), 0.015),
        ("05", FAULT_1, xseis.ExponentialMagnitudes(m_max=6.5, **PEER_BINS), 0.005),
        ("07", FAULT_1, xseis.CharacteristicMagnitudes(m_max=6.45, **PEER_BINS), 0.01),
    ):
        source = xseis.FaultSource(name="fault", magnitudes=magnitudes, **fault)
        table = peer_curves(cases, number, source, truncation=0)
        for column, program in PROGRAMS.items():
            misfit = abs(table["ours"] - table[column]).max() / table[column].max()
            yield Check(f"PEER case {int(number)}, of the top value", program, misfit, tolerance)


def case_peer_faults_with_scatter(cases):
    source = xseis.FaultSource(name="fault", magnitudes=single(6.0), **FAULT_1)
    table = peer_curves(cases, "08a", source)
    for (column, program), tails in zip(PROGRAMS.items(), ("upper", "both"), strict=True):
        yield Check("PEER case 8a", program, relative_misfit(table["ours"], table[column]), 0.02)
        cut = peer_curves(cases, "08b", source, truncation=2, truncation_tails=tails)
        yield Check(
            "PEER case 8b, beyond 5e-7", program, beyond(cut["ours"], cut[column], 5e-7), 0.02
        )


def case_peer_area(cases):
    source = xseis.AreaSource(
        name="area",
        polygon=pd.read_csv(cases / "peer" / "set1_area1_polygon.csv").to_numpy(),
        depth_km=5,
        annual_rate=0.0395,
        magnitudes=xseis.ExponentialMagnitudes(m_max=6.5, **PEER_BINS),
    )
    table = peer_curves(cases, "10", source)
    for column, program in PROGRAMS.items():
        yield Check("PEER case 10", program, relative_misfit(table["ours"], table[column]), 0.05)
        high = table[table[column] > table[column].max() / 10]
        misfit = relative_misfit(high["ours"], high[column])
        yield Check("PEER case 10, above a tenth of the top", program, misfit, 0.01)


def usgs_grid(folder):
    """One source for each zone and conversion, with the alternatives of Mmax as a node."""
    cells = pd.read_csv(folder / "grid_500km.csv")
    cells = cells.rename(columns={"lon": "longitude", "lat": "latitude", "b": "b_value"})
    factors = pd.read_csv(folder / "mmax_bin_weights.csv").set_index("mblg")
    rupture = xseis.FiniteRupture(
        scaling="wc1994_length",
        strike="mean_distance",
        upper_depth_km=5,
        lower_depth_km=20,
        from_magnitude=6,
    )
    sources, nodes = [], []
    for branch, conversion in (("j", "johnston"), ("ab", "atkinson_boore")):
        for zone, members in cells.groupby("zone"):
            name = f"{branch}_{zone}"
            sources.append(
                xseis.GridSource(
                    name=name,
                    cells=members.assign(m_max=members[f"mmax_{branch}"]),
                    m_min=5,
                    bin_width=0.1,
                    mblg_conversion=conversion,
                    depth_km=5,
                    ruptures=rupture,
                    scale=0.5,
                )
            )
            if name in factors:
                drops = -np.diff(factors[name], append=0).round(9)
                values, weights = factors.index[drops > 0] + 0.05, drops[drops > 0]
                nodes.append(
                    xseis.Node(name=name, sources=name, key="m_max", values=values, weights=weights)
                )
    return sources, nodes


def usgs_charleston(folder):
    nodes = pd.read_csv(folder / "charleston_nodes.csv")
    rupture = xseis.FiniteRupture(
        scaling="wc1994_length", strike=20, upper_depth_km=5, lower_depth_km=20
    )
    magnitudes = xseis.TabulatedMagnitudes(
        magnitude=[6.8, 7.1, 7.3, 7.5], weights=[0.2, 0.2, 0.45, 0.15]
    )
    return [
        xseis.PointSource(
            name=str(row.Index),
            location=(row.lon, row.lat),
            annual_rate=row.rate_broad + row.rate_narrow,
            magnitudes=magnitudes,
            depth_km=5,
            ruptures=rupture,
        )
        for row in nodes.itertuples()
    ], []


def plane(row):
    return {
        "trace": [tuple(map(float, point.split())) for point in row.trace_lon_lat.split(";")],
        "dip": row.dip,
        "upper_depth_km": row.top_km,
        "lower_depth_km": row.top_km + row.width_km * np.sin(np.radians(row.dip)),
        "scaling": "whole",
    }


def usgs_new_madrid_unclustered(folder):
    return [
        xseis.FaultSource(
            name=str(row.Index),
            annual_rate=row.annual_rate * row.recurrence_weight * row.trace_mag_weight,
            magnitudes=single(row.mag),
            **plane(row),
        )
        for row in pd.read_csv(folder / "new_madrid_unclustered.csv").itertuples()
    ], []


def usgs_new_madrid_clustered(folder):
    table = pd.read_csv(folder / "new_madrid_clustered.csv").sort_values("mag", kind="stable")
    return [
        xseis.ClusterSource(
            name=str(name),
            annual_rate=rows["annual_rate"].iloc[0] * rows["cluster_weight"].iloc[0],
            matched=True,
            sections=[
                xseis.ClusterSection(
                    magnitudes=xseis.TabulatedMagnitudes(
                        magnitude=section["mag"].tolist(), weights=section["mag_weight"].tolist()
                    ),
                    **plane(section.iloc[0]),
                )
                for _, section in rows.groupby("section")
            ],
        )
        for name, rows in table.groupby(["return_period_yr", "trace"])
    ], []


def case_usgs_savannah_river(cases):
    folder = cases / "usgs_ceus"
    table = pd.read_csv(folder / "check_campbell2003.csv")
    table = table.assign(frequency=(1 / table["period_s"]).fillna(np.inf))
    table = table.sort_values(["frequency", "level_g"])
    gmpe = xseis.gmpe_model("Campbell2003_usgs", median_cap="usgs", clamp="usgs")
    for part, read in (
        ("grid", usgs_grid),
        ("charleston", usgs_charleston),
        ("new_madrid_unclustered", usgs_new_madrid_unclustered),
        ("new_madrid_clustered", usgs_new_madrid_clustered),
    ):
        sources, nodes = read(folder)
        model = xseis.HazardModel(
            sources,
            gmpe,
            nodes=nodes,
            frequency=table["frequency"].unique(),
            sites=(-81.64, 33.26),
            truncation=3,
            truncation_tails="upper",
        )
        ours = xseis.rock_hazard(model, table["level_g"].unique())["mean_hazard"].values.ravel()
        name, program = f"Savannah River, {part.replace('_', ' ')}", "USGS 2008 programs"
        if part != "grid":
            yield Check(f"{name}, beyond 1e-9", program, beyond(ours, table[part], 1e-9), 0.02)
            continue
        low = (table["level_g"] <= 0.2).to_numpy()
        for words, rows, tolerance in (("to", low, 0.04), ("above", ~low, 0.12)):
            misfit = relative_misfit(ours[rows], table[part][rows])
            yield Check(f"{name}, {words} 0.2 g", program, misfit, tolerance)


def probabilities(job):
    rock = xseis.run_study(job / "job.ini")["rock"].to_dataset()
    return -np.expm1(-rock[["hazard", "mean_hazard", "fractile_hazard"]].compute())


def exported(path):
    return pd.read_csv(path, skiprows=1).filter(like="poe-").to_numpy()[0]


def case_openquake_large_tree(cases):
    table = pd.read_csv(cases / "large_tree" / "expected.csv")
    table = table.assign(frequency=(1 / table["period_s"]).fillna(np.inf))
    table = table.sort_values(["frequency", "sa_g"])
    ours = probabilities(cases / "large_tree")
    for name, computed, expected in (
        ("mean", ours["mean_hazard"], table["poe_mean"]),
        ("five quantiles", ours["fractile_hazard"], table.filter(like="poe_q").T),
    ):
        computed, expected = computed.values.ravel(), expected.to_numpy().ravel()
        for floor, tolerance in ((1e-5, 0.02), (1e-6, 0.04)):
            misfit = relative_misfit(computed[expected > floor], expected[expected > floor])
            yield Check(f"8,748 branches, {name} above {floor:g}", "OpenQuake", misfit, tolerance)


def case_openquake_jobs(cases):
    folder = cases / "formats" / "openquake"
    ours = probabilities(folder / "point_mmax").isel(frequency=0)
    curves = {"hazard_curve-mean": ours["mean_hazard"]}
    for branch, name in enumerate(("b2", "b3", "b4")):
        curves[f"hazard_curve-smltp_b1_{name}-gsimltp_b1"] = ours["hazard"][branch]
    for fractile in (0.1, 0.9):
        curves[f"quantile_curve-{fractile}"] = ours["fractile_hazard"].sel(fractile=fractile)
    expected = [exported(folder / "point_mmax" / "expected" / f"{name}.csv") for name in curves]
    misfit = beyond(list(curves.values()), np.array(expected), 0)
    yield Check("Job point_mmax: mean, branches, quantiles", "OpenQuake", misfit, 1e-5)

    ours = probabilities(folder / "fault_dips")["hazard"].values[:, 0]
    files = sorted((folder / "fault_dips" / "expected").iterdir())
    branches = [int(path.stem[-3:]) for path in files]
    misfit = relative_misfit(ours[branches], [exported(path) for path in files])
    yield Check(f"Job fault_dips: {len(files)} branches", "OpenQuake", misfit, 0.01)

    ours = probabilities(folder / "area_circle")["mean_hazard"][0]
    expected = exported(folder / "area_circle" / "expected" / "hazard_curve-mean.csv")
    for computed, value, tolerance in zip(ours, expected, (1e-4, 0.03, 0.1), strict=True):
        name = f"Job area_circle at {computed['amplitude'].item():g} g"
        yield Check(name, "OpenQuake", relative_misfit(computed, value), tolerance)
