"""The keys of ``job.ini``: those that are read, those that cannot matter, and no others."""

import ast
import configparser
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core.dimensions import PGA, FloatArray, axis
from xseis.core.errors import InputError, located, suggest
from xseis.io.text import read_text

_RENAMED = {"quantile_hazard_curves": "quantiles"}
_READ = {
    "area_source_discretization",
    "calculation_mode",
    "gsim",
    "gsim_logic_tree_file",
    "intensity_measure_types_and_levels",
    "investigation_time",
    "maximum_distance",
    "number_of_logic_tree_samples",
    "poes",
    "quantiles",
    "random_seed",
    "reference_vs30_value",
    "rupture_mesh_spacing",
    "sites",
    "sites_csv",
    "source_model_file",
    "source_model_logic_tree_file",
    "truncation_level",
    "use_rates",
    "width_of_mfd_bin",
}
# These choose outputs, tune OpenQuake itself, or feed only models and sources that are refused.
_HARMLESS = {
    "complex_fault_mesh_spacing",
    "concurrent_tasks",
    "description",
    "disagg_by_src",
    "export_dir",
    "exports",
    "hazard_maps",
    "individual_curves",
    "individual_rlzs",
    "master_seed",
    "max",
    "max_hazard_curves",
    "max_potential_paths",
    "max_sites_disagg",
    "mean",
    "mean_hazard_curves",
    "reference_backarc",
    "reference_depth_to_1pt0km_per_sec",
    "reference_depth_to_2pt5km_per_sec",
    "reference_vs30_type",
    "sampling_method",
    "ses_seed",
    "split_sources",
    "std",
    "std_hazard_curves",
    "uniform_hazard_spectra",
}
_IN_FULL = "remove it, since xseis sums every point source in full"
_REMEDIES = {
    "pointsource_distance": _IN_FULL,
    "ps_grid_spacing": _IN_FULL,
    "region": "list the sites in sites or sites_csv",
    "site_model_file": "give sites and reference_vs30_value",
}
_MOST_LEVELS = 10_000


@dataclass(frozen=True)
class Settings:
    """The keys of a job, as text."""

    path: Path
    keys: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Settings":
        """Read a job, refusing each key that could change its answer and is not supported."""
        parser = configparser.ConfigParser(
            interpolation=None, default_section="", inline_comment_prefixes="#"
        )
        try:
            parser.read_string(read_text(path), path.name)
        except configparser.Error as error:
            raise InputError(
                f"not a valid job.ini ({' '.join(str(error).split())})", path
            ) from None
        keys: dict[str, str] = {}
        for section in parser.sections():
            for name, value in parser.items(section):
                name = _RENAMED.get(name, name)
                if name in keys and keys[name] != value:
                    raise InputError("is given twice; keep one", path, name)
                if value:
                    keys[name] = value
        settings = cls(path, keys)
        if (mode := settings.text("calculation_mode")) != "classical":
            raise settings.error("calculation_mode", f'{mode!r} is not supported; use "classical"')
        for name in keys:
            if name not in _READ | _HARMLESS:
                nearest = suggest(name, _READ | _HARMLESS)
                remedy = "remove it" + (f", or {nearest}" if nearest.startswith("did") else "")
                raise settings.error(
                    name,
                    f"not supported, and could change the answer; {_REMEDIES.get(name, remedy)}",
                )
        return settings

    def error(self, name: str, problem: str) -> InputError:
        """Make the refusal of a key."""
        return InputError(problem, self.path, name)

    def text(self, name: str) -> str:
        """Return a key that must be there."""
        if name not in self.keys:
            raise self.error(name, "this key is required; add it")
        return self.keys[name]

    def one_of(self, first: str, second: str) -> str:
        """Return which of two keys the job has."""
        if first in self.keys and second in self.keys:
            raise self.error(first, f"give either this key or {second}")
        return second if second in self.keys else first

    def numbers(self, name: str) -> list[float]:
        """Return a list of numbers; empty if the key is absent."""
        with located(self.path, name):
            return numbers(re.sub(r"[\[\],]", " ", self.keys.get(name, "")))

    def number(self, name: str, default: float | None = None, *, zero: bool = False) -> float:
        """Return one positive number."""
        if default is not None and name not in self.keys:
            return default
        self.text(name)
        found = self.numbers(name)
        if len(found) != 1 or found[0] < 0 or (found[0] == 0 and not zero):
            raise self.error(name, f"must be one positive number; got {self.keys[name]!r}")
        return found[0]

    def is_true(self, name: str) -> bool:
        """Return a switch that is off by default."""
        value = self.keys.get(name, "false").lower()
        if value not in ("true", "false", "1", "0"):
            raise self.error(name, f"must be true or false; got {value!r}")
        return value in ("true", "1")

    def file(self, name: str) -> Path:
        """Return the path of a file that a key names."""
        return self.path.parent / self.text(name)

    def sites(self) -> list[list[float]]:
        """Return longitudes and latitudes, in the job's order."""
        if self.one_of("sites", "sites_csv") == "sites":
            with located(self.path, "sites"):
                return [_site(numbers(one)) for one in self.text("sites").split(",") if one.strip()]
        path = self.file("sites_csv")
        lines = read_text(path).splitlines()
        rows = [[cell.strip(' "') for cell in line.rstrip(", ").split(",")] for line in lines]
        rows = [row for row in rows if any(row)]
        header = ["lon", "lat", "depth"][: len(rows[0]) if rows else 0]
        if rows and re.search("[A-DF-Za-df-z]", "".join(rows[0])):
            header = [name.lower() for name in rows.pop(0)]
        for name in {*header} - {"lon", "lat", "depth", "site_id", "custom_site_id"}:
            raise InputError(f"the column {name!r} is not supported; keep lon,lat alone", path)
        wanted = [header.index(name) for name in ("lon", "lat", "depth") if name in header]
        if not {"lon", "lat"} <= {*header} or any(len(row) != len(header) for row in rows):
            raise InputError("each row needs lon and lat, with a comma between them", path)
        with located(path):
            return [_site(numbers(" ".join(row[i] for i in wanted))) for row in rows]

    def levels(self) -> tuple[FloatArray, FloatArray]:
        """Return the frequencies, and the union of their levels in g."""
        name = "intensity_measure_types_and_levels"
        table = self._literal(name)
        with located(self.path, name):
            if not isinstance(table, dict) or not table:
                raise InputError(
                    'must be like {"PGA": [0.1, 0.2], "SA(1.0)": logscale(0.01, 1, 9)}'
                )
            frequency = axis("frequency", [imt_frequency(str(imt)) for imt in table]).values
            levels = np.unique(
                np.concatenate([axis("amplitude", x).values for x in table.values()])
            )
            levels = levels[np.diff(np.log(levels), prepend=-np.inf) > 1e-9]
            if levels.size < 2:
                raise InputError("a hazard curve needs two or more levels")
        return frequency, levels

    def maximum_distance(self, region: str) -> float:
        """Return the distance beyond which the ruptures of a tectonic region are left out."""
        value = self._literal("maximum_distance")
        if isinstance(value, dict):
            value = value.get(region, value.get("default"))
        if not isinstance(value, int | float) or not 0 < value < math.inf:
            raise self.error(
                "maximum_distance",
                f"give one distance for {region!r}; it cannot vary with magnitude here",
            )
        return float(value)

    def _literal(self, name: str) -> Any:
        text = self.text(name)
        try:
            return _evaluate(ast.parse(f"({text}\n)", mode="eval").body)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise self.error(
                name, "cannot be read; use only numbers, lists, a table and logscale(low, high, n)"
            ) from None


def numbers(text: str) -> list[float]:
    """Read finite numbers with spaces between them."""
    try:
        found = [float(word) for word in text.split()]
    except ValueError:
        found = [math.nan]
    if not all(map(math.isfinite, found)):
        raise InputError(f"expected numbers; got {' '.join(text.split())!r:.60}")
    return found


def imt_frequency(imt: str) -> float:
    """Return the frequency of ``PGA`` or of ``SA(period)``."""
    found = re.fullmatch(r"SA\((\d+\.?\d*|\.\d+)\)", imt.strip())
    if imt.strip() != "PGA" and not (found and float(found[1]) > 0):
        raise InputError(f"the intensity measure {imt} is not supported; keep PGA and SA(period)")
    return 1 / float(found[1]) if found else PGA


def _site(values: list[float]) -> list[float]:
    if len(values) not in (2, 3):
        raise InputError("give each site as a longitude and a latitude, with commas between sites")
    if any(values[2:]):
        raise InputError("a site depth other than 0 is not supported; remove it")
    return values[:2]


def _evaluate(node: ast.expr) -> Any:
    if isinstance(node, ast.Dict):
        keys = [ast.literal_eval(key) for key in node.keys if key is not None]
        if len(set(keys)) < len(keys):
            raise ValueError("a key is repeated")
        return dict(zip(keys, map(_evaluate, node.values), strict=True))
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "logscale":
        low, high, count = map(ast.literal_eval, node.args)
        if not (0 < low < high < math.inf and 2 <= count <= _MOST_LEVELS):
            raise ValueError("not a scale")
        return np.geomspace(low, high, count)
    return ast.literal_eval(node)
