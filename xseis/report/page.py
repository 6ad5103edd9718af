"""The HTML report: one file that opens offline and prints."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from markupsafe import Markup

import xseis
from xseis.core.errors import InputError, suggest
from xseis.core.files import FilePath, replacing, require_writable
from xseis.core.notes import lines
from xseis.plot.labels import power, value_text, words
from xseis.report import input_sections, record_sections, sections
from xseis.report.blocks import MOST_CELLS_IN_FILE, Block, Download, Section, nearest, number
from xseis.report.sections import Stages
from xseis.report.tables import fit_tables, result_tables
from xseis.study.reading import caveats

# What is handed over comes first, then what it rests on.
_RESULTS: dict[str, tuple[str, Callable[[Stages], Iterator[Block]]]] = {
    "design": ("Design spectra", sections.design),
    "motions": ("Time histories", record_sections.motions),
    "soil": ("Soil hazard", partial(sections.hazard, "soil")),
    "site": ("Site response", sections.site),
    "scenarios": ("Scenario earthquakes", sections.scenarios),
    "rock": ("Rock hazard", partial(sections.hazard, "rock")),
    "deaggregation": ("Deaggregation", sections.deaggregation),
    "simulation": ("Simulated ground-motion model", sections.simulation),
}
_PROVENANCE = {
    "study_file": "Study file",
    "created": "Computed",
    "seed": "Random seed",
    "xseis_version": "xseis version",
    "software_hash": "SHA-256 of the software",
    "libraries": "Libraries",
    "xseis_format": "Store format",
}
_FLAG = re.compile(r"[\d,]+ of [\d,]+ .*\(see `\w+`\)")
_SMALL_VALUES, _LOADED_VALUES = 250_000, 5_000_000
_DOWNLOAD_CELLS = 200_000


def write_report(results: xr.DataTree, path: FilePath, *, site: str | int | None = None) -> None:
    """Write a study's results as one HTML file that opens offline and prints.

    Parameters
    ----------
    results : xarray.DataTree
        From `open_study`, or from `run_study` with a store. Without a store, parts of the study
        are computed more than once.
    path : path
        Ends in ``.html``. A file of that name is replaced once the new one is complete.
    site : str or int, optional
        Of several sites, the one to show where a figure has room for one; by default the first.
    """
    if not isinstance(results, xr.DataTree) or not results.children:
        raise InputError("the report is of a whole study; pass the result of xseis.open_study")
    check_report_path(path)
    groups = {name: node.to_dataset() for name, node in results.children.items()}
    place = _find_site(groups, site)
    groups = {name: _load_small(group) for name, group in groups.items()}
    loaded = xr.DataTree.from_dict({"/": xr.Dataset(attrs=results.attrs), **groups})
    # With the chosen site first, no shortened table or menu leaves it out.
    stages = Stages(
        {
            name: group.roll(site=-place, roll_coords=True)
            if place and "site" in group.dims
            else group
            for name, group in groups.items()
        }
    )
    page = _template().render(_content(loaded, stages))
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def check_report_path(path: FilePath) -> None:
    """Refuse a place where the report cannot go, or where it would replace another kind of file."""
    require_writable(path)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("the report is a web page; give it a name that ends in .html", path)


def _content(results: xr.DataTree, stages: Stages) -> dict[str, Any]:
    found = []
    for stage in [
        *(name for name in _RESULTS if name in results),
        *sorted(set(results) - set(_RESULTS)),
    ]:
        title, blocks = _RESULTS.get(stage, (words(stage), partial(sections.other, stage)))
        found.append(Section(stage, title, _extent(stages, stage), list(blocks(stages))))
    inputs = [
        Section("trees", "Logic trees", blocks=list(input_sections.logic_trees(stages))),
        Section("column", "Soil column", blocks=list(input_sections.soil_column(stages))),
    ]
    titles = {section.name: section.title for section in found}
    remarks = [_split_caveat(text, titles) for text in caveats(results)]
    # A later stage inherits methods; each is listed at the first stage that uses it.
    methods: dict[str, str] = {}
    for stage, group in stages.groups.items():
        methods |= {
            line: titles[stage] for line in lines(group, "methods") if line and line not in methods
        }
    tables = result_tables(results)
    kept, _ = fit_tables(tables, cells_each=MOST_CELLS_IN_FILE, cells_in_all=_DOWNLOAD_CELLS)
    downloads = {table.name: Download.of(table) for table in kept}
    attributes = dict(results.attrs)
    if "created" in attributes:
        attributes["created"] = attributes["created"].replace("T", " ").replace("+00:00", " UTC")
    return {
        "title": attributes.get("title") or attributes.get("study_file") or "xseis study",
        "attributes": attributes,
        "headline": _headline(stages),
        "records": _records(stages),
        "sites": _sites(stages),
        "results": found,
        "warnings": [remark for remark in remarks if remark["is_flag"]],
        "notes": [remark for remark in remarks if not remark["is_flag"]],
        "inputs": [section for section in inputs if section.blocks],
        "hashes": json.loads(attributes.get("input_hashes", "{}")),
        "methods": {
            title: [line for line in methods if methods[line] == title]
            for title in dict.fromkeys(methods.values())
        },
        "provenance": {
            text: attributes[key] for key, text in _PROVENANCE.items() if key in attributes
        }
        | {"Report written by": f"xseis {xseis.__version__}"},
        "tables": [(table, downloads.get(table.name)) for table in tables],
    }


def _template() -> jinja2.Template:
    folder = resources.files("xseis.report") / "assets"
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["raised"] = _raised
    html, style, script = (
        (folder / f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    return environment.from_string(html, {"style": style, "script": script})


def _raised(text: str) -> Markup:
    """Set exponents as markup, because few fonts have all the superscript digits."""
    return Markup("").join(
        Markup("<sup>{}</sup>").format(unicodedata.normalize("NFKC", part)) if place % 2 else part
        for place, part in enumerate(re.split("(?<=10)([⁻⁰¹²³⁴-⁹]+)", text))
    )


def _load_small(group: xr.Dataset) -> xr.Dataset:
    """Read the small variables in one go, which is far quicker than a piece for each figure."""
    small, total = [], 0
    for name in sorted(group.data_vars, key=lambda name: group[name].size):
        total += group[name].size
        if group[name].size <= _SMALL_VALUES and total <= _LOADED_VALUES:
            small.append(name)
    bare = xr.Dataset({name: group[name].variable for name in small}).compute()
    return group.assign(bare.variables)


def _find_site(groups: dict[str, xr.Dataset], site: str | int | None) -> int:
    if site is None:
        return 0
    names = next(
        (list(map(str, g["site"].values)) for g in groups.values() if "site" in g.dims), []
    )
    if not names:
        raise InputError("the study has only one site; leave the site out")
    if str(site) not in names:
        raise InputError(f"there is no site {str(site)!r}; {suggest(site, names)}")
    return names.index(str(site))


def _sites(stages: Stages) -> str:
    for stage, group in stages.groups.items():
        here = stages.one_site(stage)
        where = ""
        if {"longitude", "latitude"} <= set(here.coords) and here["longitude"].ndim == 0:
            where = f"longitude {float(here['longitude']):g}, latitude {float(here['latitude']):g}"
        if "site" in group.dims:
            name = value_text("site", here["site"].values[()]) + (f" ({where})" if where else "")
            return f"There are {group.sizes['site']:,} sites; the values above are of site {name}."
        if where:
            return f"The site is at {where}."
    return ""


def _headline(stages: Stages) -> dict[str, Any] | None:
    """Pick a few ordinates of the study's final spectrum."""
    stage = next((name for name in ("design", "soil", "rock") if name in stages.groups), None)
    if stage is None:
        return None
    group = stages.one_site(stage)
    if stage == "design":
        title, spectrum = "Horizontal ground motion response spectrum (GMRS)", group["gmrs"]
    else:
        aef = nearest(group, "aef", 1e-4)[0]
        title = f"Mean uniform hazard spectrum on {stage}, at {power(aef)} a year"
        spectrum = group["uhs"].sel(aef=aef)
    spectrum = spectrum.compute()
    values = [
        (value_text("frequency", frequency), float(spectrum.sel(frequency=frequency)))
        for frequency in nearest(spectrum, "frequency", 1.0, 10.0, math.inf)
    ]
    peak = spectrum[int(np.argmax(spectrum.values))]
    where = value_text("frequency", float(peak["frequency"]))
    if where not in dict(values) and spectrum.notnull().all():
        values.append((f"Largest, at {where}", float(peak)))
    shown = [
        (name, "no value" if math.isnan(value) else f"{number(value)} g") for name, value in values
    ]
    return {"title": title, "ordinates": shown}


def _records(stages: Stages) -> dict[str, Any] | None:
    if "motions" not in stages.groups:
        return None
    group = stages.groups["motions"]
    accepted = group["accepted"].broadcast_like(group["pga"]).values
    failed = int((~accepted).sum())
    verdict = f"{failed or accepted.size:,} of {accepted.size:,} {'FAIL' if failed else 'meet'}"
    text = f"Time histories: {verdict} the criteria of {record_sections.standard(group)}."
    return {"text": text, "failed": failed}


def _extent(stages: Stages, stage: str) -> str:
    """Say in a line how large a stage is."""
    nouns = {
        "site": "sites",
        "source": "sources",
        "branch": "branches",
        "level": "input motions",
        "realization": "realizations",
        "set": "sets",
        "component": "components",
    }
    group = stages.groups[stage]
    if stage in ("deaggregation", "design"):  # Their results are those of the mean.
        nouns = {"site": "sites"}
    parts = [f"{group.sizes[n]:,} {noun}" for n, noun in nouns.items() if group.sizes.get(n, 1) > 1]
    text = ", ".join(parts) + "." * bool(parts)
    if group.attrs.get("sampled"):
        text += " The branches are a sample of the logic tree."
    if "site" in group.dims:
        name = value_text("site", group["site"].values[0])
        text += f" A figure that names no site is of site {name}."
    return text


def _split_caveat(text: str, titles: dict[str, str]) -> dict[str, Any]:
    stage, _, rest = text.partition(": ")
    stage, text = (stage, rest) if stage in titles else ("", text)
    return {
        "stage": stage,
        "title": titles.get(stage, "Study"),
        "parts": text.split("`") if text.count("`") % 2 == 0 else [text],  # Odd ones are names.
        "is_flag": bool(_FLAG.fullmatch(text)),
    }
