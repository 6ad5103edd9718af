import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import xseis
from xseis import PGA, InputError, read_hazard
from xseis.core.datasets import dataset_path

PSEG = "pseg/table_2.5.2-22_hazard_curves.csv"
LEVELS = [0.1, 0.5]
RATES = {1.0: [1e-3, 2e-5], 10.0: [4e-3, 1e-4]}


def long(header="frequency_hz,sa_g,aef", frequency=str, level=str, value=str):
    rows = [
        f"{frequency(f)},{level(a)},{value(rate)}"
        for f, rates in RATES.items()
        for a, rate in zip(LEVELS, rates, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def assert_rates(hazard):
    assert hazard.dims == ("frequency", "amplitude")
    np.testing.assert_allclose(hazard["frequency"], list(RATES))
    np.testing.assert_allclose(hazard["amplitude"], LEVELS)
    np.testing.assert_allclose(hazard, list(RATES.values()), rtol=1e-9)


def in_50(rate):
    return 1 - np.exp(-50 * rate)


WIDE = "0.1,1e-3,4e-3\n0.5,2e-5,1e-4\n"
LAYOUTS = {
    "long": long(),
    "reversed": "\n".join(["frequency_hz,sa_g,aef", *long().splitlines()[:0:-1]]),
    "spellings": long("Freq [Hz],Spectral Acceleration (g),MAFE"),
    "in words": long("F (Hz),Ground motion (g),Mean annual frequency of exceedance (1/yr)"),
    "units row": long("Frequency,SA,AFE\nHz,g,1/yr"),
    "periods": long("Period (s),PSA (g),Annual rate", lambda f: 1 / f),
    "imt": long("IMT,IML (g),Exceedance rate", lambda f: f"SA({1 / f})"),
    "gal": long("frequency_hz,SA (cm/s²),aef", level=lambda a: a * 980.665),
    "return periods": long("frequency_hz,sa_g,Return period (years)", value=lambda r: 1 / r),
    "probabilities": long("frequency_hz,sa_g,PoE in 50 years", value=in_50),
    "underscores": long("frequency_hz,sa_g,poe_50yr", value=in_50),
    "percent": long("frequency_hz,sa_g,50-yr probability (%)", value=lambda r: 100 * in_50(r)),
    "annual probabilities": long("frequency_hz,sa_g,AEP", value=lambda r: -np.expm1(-r)),
    "span in the title": long("Probability in 50 years\nfrequency_hz,sa_g,PoE", value=in_50),
    "rate and return period": long(
        "frequency_hz,sa_g,Return period,AFE", value=lambda r: f"{0.9 / r},{r}"
    ),
    "frequency once": "frequency_hz,sa_g,aef\n1,0.1,1e-3\n,0.5,2e-5\n10,0.1,4e-3\n,0.5,1e-4",
    "wide": "SA (g),AFE 1 Hz,AFE 10 Hz\n" + WIDE,
    "wide with a title": "Annual exceedance frequency, 5% damping\nSA (g),1 Hz,10Hz\n" + WIDE,
    "wide by period": "sa_g,aef_T=1.0s,aef SA(0.1)\n" + WIDE,
    "wide in two rows": "SA (g),AFE,AFE\n,1 Hz,10 Hz\n" + WIDE,
    "wide over a units row": "AFE\nSA,1,10\ng,Hz,Hz\n" + WIDE,
    "wide under a label": "AFE\n,Frequency (Hz),\nSA (g),1,10\n" + WIDE,
    "wide with spaces": "AFE\nSA (g)   1 Hz   10 Hz\n" + WIDE.replace(",", "   "),
    "wide in German": "AFE\nSA (g);T = 1,0 s;T = 0,1 s\n"
    + WIDE.replace(",", ";").replace(".", ","),
    "groups over fractiles": "AFE\n,1 Hz,,10 Hz,\nsa_g,Mean,84th,Mean,84th\n"
    "0.1,1e-3,1,4e-3,1\n0.5,2e-5,1,1e-4,1\n",
    "groups over frequencies": "AFE\n,84th,,Mean,\nsa_g,1 Hz,10 Hz,1 Hz,10 Hz\n"
    "0.1,1,1,1e-3,4e-3\n0.5,1,1,2e-5,1e-4\n",
    "side by side": "1 Hz,,10 Hz,\nsa_g,aef,sa_g,aef\n0.1,1e-3,0.5,1e-4\n0.5,2e-5,0.1,4e-3\n",
    "pairs": "SA 1 Hz (g),AFE,SA 10 Hz (g),AFE\n0.1,1e-3,0.5,1e-4\n0.5,2e-5,0.1,4e-3\n",
    "single spaces": long("Freq (Hz),SA (g),Annual exceedance rate").replace(",", " "),
    "wide with single spaces": "AFE\nSA(g) 1 Hz 10 Hz\n" + WIDE.replace(",", " "),
    "damping in the header": long("Hz,5%-damped PSA (g),AnnualRate"),
    "a row a frequency": "AFE\nFrequency (Hz),0.1 g,0.5 g\n1,1e-3,2e-5\n10,4e-3,1e-4\n",
    "a column of amplitudes a frequency": "AEF,1 Hz (g),10 Hz (g)\n"
    "4e-3,,0.1\n1e-3,0.1,\n1e-4,,0.5\n2e-5,0.5,\n",
    "a column of statistics": long(
        "statistic,frequency_hz,sa_g,aef\n84th,1,0.1,1\n84th,1,0.5,0.1", lambda f: f"Mean,{f}"
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(write, name):
    hazard = read_hazard(write(LAYOUTS[name]))
    assert_rates(hazard)
    assert "notes" not in hazard.attrs
    assert (hazard.attrs["units"], hazard["amplitude"].attrs["units"]) == ("1/yr", "g")


ONE = "sa_g,aef\n0.1,1e-3\n0.5,2e-5\n"
# The message, and the option that it recommends.
UNCLEAR = {
    "no unit": (long("frequency_hz,SA,aef"), "units=", {"units": {"amplitude": "g"}}),
    "no span": (long("frequency_hz,sa_g,PoE", value=in_50), "time_span=50", {"time_span": 50}),
    "no span in the title": (
        long("Probability of exceedance\nfrequency_hz,sa_g,mean", value=in_50),
        "time_span=50",
        {"time_span": 50},
    ),
    "bare numbers": ("sa_g,1,10\n" + WIDE, "across=", {"across": "frequency"}),
    "odd header": (long("frequency_hz,sa_g,Case A"), "columns=", {"columns": {"aef": "Case A"}}),
    "fractiles in the title": (
        long("Fractile hazard curves\nfrequency_hz,sa_g,aef"),
        'statistic="mean"',
        {"statistic": "mean"},
    ),
    "two sets": (
        long("case,frequency_hz,sa_g,aef\nb,1,0.1,1", lambda f: f"a,{f}"),
        "row 3: .* already, in row 2.* where",
        {"where": {"case": "a"}},
    ),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_the_recommended_option_settles_it(write, name):
    content, message, options = UNCLEAR[name]
    with pytest.raises(InputError, match=message):
        read_hazard(write(content))
    assert_rates(read_hazard(write(content), **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (long().replace("2e-05", "2e-03"), "row 3: the 1 Hz curve rises to 0.002 a year at 0.5 g"),
        (long().replace("2e-05", "-2e-05"), "row 3: .* cannot be negative"),
        (long().replace("2e-05", "inf"), "row 3: .* inf"),
        (long().replace("10.0,0.1", "10.0,0"), "row 4: the amplitude must be positive"),
        (long().replace("10.0,0.1", "-10,0.1"), "row 4: the frequency must be positive"),
        (long().replace("10.0,0.1", ",0.1"), "row 4: the frequency is missing"),
        (long() + "10,0.7,\n10,0.9,1e-6\n", "row 6: 'aef' has no value"),
        (long() + "25,0.1,1e-3\n", "row 6: .* fewer than two"),
        (long("frequency_hz,sa_g,PoE in 50 yr", value=lambda r: 1e4 * r), r"row 2: .*\(%\)"),
        (long("frequency_hz,sa_g,aef_p84"), "the 0.84 fractile, and no mean"),
        (long("frequency_hz,sa_g,Median AFE"), "the 0.5 fractile, and no mean"),
        (long("frequency_hz,sa_g,AFE std dev"), "standard deviation, and no mean"),
        (long("frequency_hz,sa_g,AFE (x1e-4)"), "no column of hazard values"),
        (long("84th percentile hazard\nfrequency_hz,sa_g,aef"), "speaks of fractiles"),
        (long("frequency_hz,sa_g,Rate in 50 years"), "make them annual"),
        (long() + "Note: 84th percentile\n", "speaks of fractiles"),
        ("Mean and 84th percentile\n" + long(), "speaks of fractiles"),
        ("Median Vs profile\n" + long(), 'statistic="mean"'),
        ("f_hz,sa_g,Return period,\n1,0.1,2,475\n1,0.5,9,975\n", "row 2: 2,475 may be one number"),
        ("f_hz,sa_g,Return period,Note\n1,0.1,1,000\n1,0.5,10,000\n", "1,000 may be one number"),
        ("Frequency (Hz),1e-4,1e-5\n1,0.1,0.3\n", "uniform hazard spectra"),
        (ONE, "which frequency"),
        ("<nrml/>", "XML"),
        ('{"response": [1]}', "not a USGS hazard-curve response"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read_hazard(write(content))


def test_unstated_values_are_noted(write):
    path = write("SA (g),1 Hz,10 Hz\n" + WIDE)
    assert "taken as annual rates" in read_hazard(path).attrs["notes"]
    assert "notes" not in read_hazard(path, quantity="rate").attrs
    assert read_hazard(path, time_span=50)[0, 0] == pytest.approx(-np.log(1 - 1e-3) / 50)


def test_a_note_can_say_what_the_values_are(write):
    table = long("frequency_hz,sa_g,Mean", value=in_50)
    hazard = read_hazard(write(table + "Values are probabilities of exceedance in 50 years"))
    assert_rates(hazard)
    assert "taken as a probability" in hazard.attrs["notes"]
    with pytest.raises(InputError, match="unclear what the values are"):
        read_hazard(write(table + "The design level has a 2% probability in 50 years"))


def test_a_mean_is_never_relabelled_as_a_fractile(write):
    with pytest.raises(InputError, match=r"holds the mean, and no 0\.84 fractile"):
        read_hazard(write(long()), statistic=0.84)
    assert_rates(read_hazard(write(UNCLEAR["fractiles in the title"][0]), statistic=0.84))


def test_an_option_cannot_contradict_the_file(write):
    for options in ({"time_span": 1}, {"quantity": "rate"}, {"frequency": 5}):
        with pytest.raises(InputError, match="remove the option"):
            read_hazard(write(LAYOUTS["probabilities"]), **options)


@pytest.mark.parametrize(
    ("label", "frequency"),
    [("PGA", PGA), ("100 (PGA)", 100), ("100 Hz (PGA)", 100), ("2.5 Hz", 2.5), ("inf", PGA)],
)
def test_frequency_cells(write, label, frequency):
    text = f"Frequency,sa_g,aef\n{label},0.1,1e-3\n{label},0.2,1e-4\nPGV,1,1\nPGV,2,0.1\n"
    assert read_hazard(write(text))["frequency"].values.tolist() == [frequency]


@pytest.mark.parametrize(
    ("header", "frequency"),
    [
        ("PGA", PGA),
        ("100 Hz (PGA)", 100),
        ("PGA (100 Hz)", 100),
        ("aef_2_5hz", 2.5),
        ("aef_2p5hz", 2.5),
        ("SA0P2", 5),
        ("Sa(0.2s)", 5),
        ("0.20 Second Spectral Acceleration", 5),
        ("0.5 Hz mean", 0.5),
    ],
)
def test_frequency_headers(write, header, frequency):
    assert read_hazard(write(ONE.replace("aef", header)))["frequency"].item() == frequency


def test_frequency_from_elsewhere(write):
    assert read_hazard(write(ONE.replace("sa_g", "PGA (g)")))["frequency"].item() == PGA
    assert read_hazard(write("Table 3: 2.5 Hz hazard\n" + ONE))["frequency"].item() == 2.5
    assert read_hazard(write(ONE, "25Hz.csv"))["frequency"].item() == 25
    both = read_hazard([write(ONE, "a.csv"), write(ONE, "b.csv")], frequency=["PGA", 1])
    assert both["frequency"].values.tolist() == [1, PGA]


@pytest.mark.parametrize(
    "headers",
    ["MEAN,0.16,0.84", "Mean,16th,84th", "mean,16%,84%", "aef,p16,q0.84", "Mean AFE,16,84"],
)
def test_a_column_per_fractile(write, headers):
    path = write(f"AMPS(g),{headers}\n0.1,3e-3,1e-3,5e-3\n0.5,3e-5,1e-5,5e-5\n")
    assert read_hazard(path, frequency=5)[0, 0] == 3e-3
    fractiles = read_hazard(path, frequency=5, statistic="fractiles")
    assert fractiles["fractile"].values.tolist() == [0.16, 0.84]
    one = read_hazard(path, frequency=5, statistic=0.84)
    assert one[0, 0] == fractiles[1, 0, 0] == 5e-3
    assert "not the mean" in one.attrs["notes"]


@pytest.mark.parametrize("separator", [",", "  "])
def test_a_block_per_frequency(write, separator):
    text = "Frequency = 1 Hz\n" + ONE + "\n10 Hz\nsa_g,aef\n0.1,4e-3\n0.5,1e-4\n"
    assert_rates(read_hazard(write(text.replace(",", separator))))


def test_a_group_row_is_not_passed_over(write):
    hazard = read_hazard(write(",Mean,84th\nsa_g,1 Hz,10 Hz\n" + WIDE))
    assert hazard["frequency"].values.tolist() == [1]


def test_a_sheet_per_frequency(workbook):
    def sheet(frequency):
        return [["SA (g)", "AFE"], *zip(LEVELS, RATES[frequency], strict=True)]

    cover = {"Read me": [["Mean hazard curves"], ["Revision", 2]]}
    assert_rates(read_hazard(workbook(cover | {"10 Hz": sheet(10), "T=1s": sheet(1)})))
    bare = workbook({"0.1": sheet(10), "1": sheet(1)})
    with pytest.raises(InputError, match="across"):
        read_hazard(bare)
    assert_rates(read_hazard(bare, across="period"))
    with pytest.raises(InputError, match=r"sheet 'Low'.*which frequency"):
        read_hazard(workbook({"10 Hz": sheet(10), "Low": sheet(1)}))
    with pytest.raises(InputError, match="sheet '1 Hz': is named for a frequency"):
        read_hazard(workbook({"10 Hz": sheet(10), "1 Hz": [["x", "y"], [1, 2]]}))


def test_the_sheet_outranks_the_title_and_the_name(workbook, write):
    rows = [["Mean and fractiles"], *(line.split(",") for line in long().splitlines())]
    path = workbook({"Mean": rows, "84th": rows, "Profile": [["h_m", "vs_m_s"], [5, 200]]})
    assert_rates(read_hazard(path, sheet="Mean"))
    with pytest.raises(InputError, match="speaks of fractiles"):
        read_hazard(path, sheet="84th")
    assert read_hazard(path, sheet="84th", statistic="fractiles")["fractile"].item() == 0.84
    assert_rates(read_hazard(write("Mean, sigma truncated\n" + long(), "p2_2nd_run.csv")))
    assert_rates(read_hazard(write(long(), "p2_2nd_run.csv")))


def test_a_merged_heading_over_frequencies(workbook):
    rows = [
        ["SA (g)", "Return period (yr)"],
        [None, "1 Hz", "10 Hz"],
        [0.1, 1e3, 250],
        [0.5, 5e4, 1e4],
    ]

    def edit(book):
        book["a"].merge_cells("B1:C1")
        book["a"].merge_cells("A1:A2")

    assert_rates(read_hazard(workbook({"a": rows}, edit)))


def test_zeros_certainty_and_floors_are_ordinary(write):
    values = [1, 1, 0.5, 1e-3, 1.1e-16, 2.2e-16, 0, 0]
    rows = "".join(f"1,{level + 1},{value}\n" for level, value in enumerate(values))
    hazard = read_hazard(write("frequency_hz,sa_g,AEP\n" + rows)).sel(frequency=1)
    assert hazard["amplitude"][0] == 3
    np.testing.assert_allclose(hazard, [np.log(2), 1.0005e-3, 1.1e-16, 1.1e-16, 0, 0], rtol=1e-6)
    assert "probability of 1" in hazard.attrs["notes"]


def test_different_levels_share_their_union(write):
    hazard = read_hazard(write("f_hz,sa_g,aef\n1,0.01,1e-2\n1,1,1e-6\n5,0.1,1e-3\n5,10,1e-7\n"))
    expected = [[1e-2, 1e-4, 1e-6, np.nan], [np.nan, 1e-3, 1e-5, 1e-7]]
    np.testing.assert_allclose(hazard, expected)


BRANCHES = "branch,weight,m_max,frequency_hz,sa_g,aef\n" + "".join(
    f"{name},{weight},{m_max},1,{level},{rate * scale}\n"
    for name, weight, m_max, scale in [("low", 0.25, 6.5, 1), ("high", 0.75, 7, 3)]
    for level, rate in zip(LEVELS, RATES[1], strict=True)
)


def test_branches_in_a_table(write):
    hazard = read_hazard(write(BRANCHES))
    assert hazard["branch_name"].values.tolist() == ["low", "high"]
    assert xseis.mean(hazard)[0, 0] == pytest.approx(2.5e-3)
    assert xseis.select(hazard, m_max=7)[0, 0, 0] == 3e-3
    with pytest.raises(InputError, match=r"sum to 0\.95"):
        read_hazard(write(BRANCHES.replace("0.75", "0.7")))
    with pytest.raises(InputError, match="row 5: the weight differs"):
        read_hazard(write(BRANCHES.replace("0.75", "0.7", 1)))
    with pytest.raises(InputError, match="no 5 Hz curve for branch 'high'"):
        read_hazard(write(BRANCHES + "low,0.25,6.5,5,0.1,1\nlow,0.25,6.5,5,0.2,0.1\n"))
    unweighted = write(BRANCHES.replace("weight", "note"))
    with pytest.raises(InputError, match="2 branches but no weights"):
        read_hazard(unweighted)
    assert xseis.mean(read_hazard(unweighted, weights=[0.5, 0.5]))[0, 0] == pytest.approx(2e-3)


def test_files_as_branches(write):
    paths = [write(long(), "epri.csv"), write(long(value=lambda rate: 2 * rate), "usgs.csv")]
    hazard = read_hazard(paths, weights=[0.6, 0.4])
    assert hazard["model"].values.tolist() == ["epri", "usgs"]
    assert_rates(xseis.mean(hazard) / 1.4)
    with pytest.raises(InputError, match=r"usgs.csv: row 2: .* already, in .*epri.csv.* weights"):
        read_hazard(paths)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.floats(1e-12, 0.5), min_size=2, max_size=6), st.randoms(), st.integers(1, 50))
def test_probabilities_in_any_order_read_back(write, rates, random, years):
    rates = np.sort(rates)[::-1] / years
    rows = [f"5,{level + 1},{-np.expm1(-rate * years)}" for level, rate in enumerate(rates)]
    random.shuffle(rows)
    hazard = read_hazard(write("\n".join([f"frequency_hz,sa_g,PoE in {years} yr", *rows])))
    np.testing.assert_allclose(hazard[0], rates, rtol=1e-9)


def test_pseg():
    printed = pd.read_csv(dataset_path(PSEG)).set_index(["frequency_hz", "sa_g"]).to_xarray()
    np.testing.assert_allclose(read_hazard(dataset_path(PSEG)), printed["aef_mean"])
    fractiles = read_hazard(dataset_path(PSEG), statistic="fractiles")
    np.testing.assert_allclose(fractiles, printed.drop_vars("aef_mean").to_array(), atol=1e-16)
    assert "2.5 Hz 0.5 fractile curve is blank" in fractiles.attrs["notes"]


def test_nureg():
    path = dataset_path("nureg6769/table_3-5_columbia_rock_hazard.csv")
    hazard = read_hazard(path)
    for row in pd.read_csv(path).fillna(PGA).itertuples():
        value = hazard.sel(frequency=row.frequency_hz, amplitude=row.sa_g)
        assert value == pytest.approx(row.annual_exceedance_frequency, rel=1e-12)


def test_every_openquake_curve(cases):
    paths = sorted((cases / "formats/openquake").rglob("*_curve-*.csv"))
    assert len(paths) == 37
    for path in paths:
        first = path.read_text().splitlines()[0]
        if "kind='std'" in first or "quantile" in first:
            with pytest.raises(InputError, match="and no mean hazard"):
                read_hazard(path)
        if "kind='std'" not in first:
            hazard = read_hazard(path, statistic="fractiles" if "quantile" in first else None)
            printed = pd.read_csv(path, skiprows=1).filter(like="poe-")
            years = 50 if path.parent.name == "exports" else 1
            np.testing.assert_allclose(-np.expm1(-hazard * years).squeeze(), printed.squeeze())
            assert hazard["amplitude"].values.tolist() == [float(name[4:]) for name in printed]
            assert hazard["frequency"].item() == (5 if "SA(0.2)" in path.name else PGA)


def test_openquake_files_combine(cases, write):
    folder = cases / "formats/openquake"
    hazard = read_hazard(folder / "exports/hazard_curve-mean_*.csv")
    assert hazard.sizes == {"site": 21, "frequency": 2, "amplitude": 13}
    assert (hazard["longitude"][1], hazard["latitude"][1]) == (-122.15, 37.56)
    one = read_hazard(folder / "exports/hazard_curve-mean_*.csv", site=1)
    np.testing.assert_array_equal(one, hazard[1])
    assert "not its mean" in read_hazard(folder / "exports/hazard_curve-rlz-003.csv").notes
    with pytest.raises(InputError, match="read_spectrum"):
        read_hazard(folder / "exports/hazard_uhs-mean.csv")

    everything = folder / "point_mmax/expected/*.csv"
    weights = write("rlz_id,branch_path,weight\n2,C~A,0.2\n0,A~A,0.2\n1,B~A,0.6\n")
    branches = read_hazard(everything, weights=weights)
    xr.testing.assert_equal(branches, read_hazard(everything, weights=[0.2, 0.6, 0.2]))
    # OpenQuake averages probabilities.
    mean = -np.log1p(-xseis.mean(-np.expm1(-branches)))
    np.testing.assert_allclose(mean, read_hazard(everything), rtol=2e-6)


def test_nshmp_haz(cases):
    folder = cases / "formats/usgs/nshmp_haz"
    with pytest.raises(InputError, match='quantity="rate"'):
        read_hazard(folder / "PGA/curves.csv")
    hazard = read_hazard(folder / "*/curves.csv", quantity="rate")
    for name, frequency in {"PGA": PGA, "SA0P2": 5, "SA1P0": 1}.items():
        printed = pd.read_csv(folder / name / "curves.csv", index_col=0).iloc[:, 2:]
        curves = hazard.sel(frequency=frequency, amplitude=printed.columns.astype(float))
        np.testing.assert_allclose(curves.sel(site=list(printed.index)), printed)
    seattle = read_hazard(folder / "PGA/curves.csv", time_span=1, site="Seattle WA")
    assert seattle[0, 0] == pytest.approx(-np.log(1 - 2.69671478e-01))


def test_usgs_json(cases):
    path = cases / "formats/usgs/staticcurve_E2014R1.json"
    hazard = read_hazard(path)
    responses = json.loads(path.read_text())["response"]
    for response, frequency in zip(responses, [PGA, 5, 1], strict=True):
        curve = hazard.sel(frequency=frequency, amplitude=response["metadata"]["xvals"])
        np.testing.assert_allclose(curve, response["data"][0]["yvals"])
    with pytest.raises(InputError, match="deaggregation, which is not read"):
        read_hazard(cases / "formats/usgs/deagg_E2008_WUS.json")
