"""The source-model and GMPE logic trees of a job, as nodes."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located, suggest
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.model import GroundMotionModel
from xseis.hazard.nodes import RESERVED, Effect
from xseis.io.openquake_job.nrml import Tag
from xseis.io.openquake_job.settings import Settings, imt_frequency
from xseis.io.openquake_job.sources import Entry, read_sources
from xseis.io.openquake_job.uncertainties import TYPES, edit
from xseis.tree.branches import check_weights
from xseis.tree.nodes import Choice

# The bundled models that are what OpenQuake means by the same name.
GSIMS = (
    "BooreEtAl2014",
    "BooreEtAl2014HighQ",
    "BooreEtAl2014LowQ",
    "Campbell2003",
    "SadighEtAl1997",
    "SomervilleEtAl2001NSHMP2008",
    "ToroEtAl2002",
)
_MODELS = ("sourceModel", "extendModel")
_FILTERS = ("applyToBranches", "applyToSources", "applyToTectonicRegionType")


@dataclass
class Trees:
    """Reads a job's sources and nodes."""

    settings: Settings
    frequency: FloatArray
    entries: dict[str, Entry] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)

    def read(self) -> "Trees":
        """Read both trees."""
        settings = self.settings
        if settings.one_of("source_model_logic_tree_file", "source_model_file").endswith(
            "tree_file"
        ):
            self._source_tree(settings.file("source_model_logic_tree_file"))
        else:
            self._add_sources(settings.file("source_model_file"))
        if not self.entries:
            raise InputError("the source model has no sources; add one", settings.path)
        if settings.one_of("gsim_logic_tree_file", "gsim") == "gsim":
            with located(settings.path, "gsim"):
                model = _gsim(settings.text("gsim"))
            choice = Choice(self._name("gmpe"), np.array([model.name], object), np.ones((1, 1)))
            self.effects.append(Effect(choice, models=[model]))
        else:
            self._gsim_tree(settings.file("gsim_logic_tree_file"))
        return self

    def continues_past_a_gap(self) -> bool:
        """Whether a set that changes sources may be reached on a path that skips an earlier one."""
        sizes = {effect.name: len(effect.choice.values) for effect in self.effects}
        return any(
            later.edits and effect.name not in later.given
            for position, effect in enumerate(self.effects)
            if any(len(options) < sizes[name] for name, options in effect.given.items())
            for later in self.effects[position + 1 :]
        )

    def _source_tree(self, path: Path) -> None:
        for position, tag in enumerate(_branch_sets(path, _FILTERS)):
            with located(path, f"branch set {tag.get('branchSetID')}"):
                kind = tag.get("uncertaintyType")
                if kind not in (*_MODELS, *TYPES):
                    known = ", ".join((*_MODELS, *TYPES))
                    raise InputError(f"the uncertaintyType {kind} is not supported; use {known}")
                if (kind == "sourceModel") != (position == 0):
                    raise InputError("the first branch set, and no other, must be a sourceModel")
                # OpenQuake numbers its realizations in the order of the branches' names.
                branches = sorted(tag.children, key=lambda branch: branch.get("branchID"))
                names = [branch.get("branchID") for branch in branches]
                if len(set(names)) < len(names):
                    raise InputError("two branches have the same branchID; rename one")
                weights = [b.child("uncertaintyWeight").only([]).number() for b in branches]
                choice = Choice(
                    self._name(tag.get("branchSetID")),
                    np.array(names, dtype=object),
                    check_weights(weights)[:, None],
                    self._given(tag.get("applyToBranches", "").split()),
                )
                models = [branch.child("uncertaintyModel") for branch in branches]
                if kind in _MODELS:
                    tag.only(["logicTreeBranch"], ["uncertaintyType", "branchSetID", _FILTERS[0]])
                    self.effects.append(self._alternatives(choice, models, path.parent))
                else:
                    edits = [edit(kind, model, self.settings) for model in models]
                    self.effects.append(Effect(choice, self._selected(tag), edits))

    def _alternatives(self, choice: Choice, models: Sequence[Tag], folder: Path) -> Effect:
        files = [model.text.split() for model in models]
        distinct = dict.fromkeys(name for names in files for name in names)
        found = {name: self._add_sources(folder / name) for name in distinct}
        present = [frozenset(source for name in names for source in found[name]) for names in files]
        return Effect(choice, frozenset().union(*present), present=present)

    def _add_sources(self, path: Path) -> list[str]:
        names = []
        for entry in read_sources(path, self.settings):
            name = entry.identifier
            while name in self.entries:  # Alternative models often reuse an id.
                name = f"{name} ({path.stem})"
            self.entries[name] = replace(
                entry, source=entry.source.model_copy(update={"name": name})
            )
            names.append(name)
        return names

    def _given(self, wanted: list[str]) -> dict[str, tuple[int, ...]]:
        if not wanted:
            return {}
        for effect in reversed(self.effects):
            if set(wanted) <= set(effect.choice.values):
                return {effect.name: effect.choice.options(wanted)}
        raise InputError(
            "applyToBranches must name branches of one earlier branch set; "
            f"no set has all of {' '.join(wanted)}"
        )

    def _selected(self, tag: Tag) -> frozenset[str]:
        wanted = set(tag.get("applyToSources", "").split())
        region = tag.get("applyToTectonicRegionType", "")
        for attribute, names, known in (
            ("applyToSources", wanted, {entry.identifier for entry in self.entries.values()}),
            ("applyToTectonicRegionType", {region} - {""}, self._regions()),
        ):
            for name in sorted(names - known):
                remedy = suggest(name, sorted(known))
                raise InputError(f"{attribute} names {name!r}, which no source has; {remedy}")
        return frozenset(
            name
            for name, entry in self.entries.items()
            if (not wanted or entry.identifier in wanted) and region in ("", entry.region)
        )

    def _regions(self) -> set[str]:
        return {entry.region for entry in self.entries.values()}

    def _gsim_tree(self, path: Path) -> None:
        sets: dict[str, Tag] = {}
        for tag in _branch_sets(path, _FILTERS[2:]):
            with located(path, f"branch set {tag.get('branchSetID')}"):
                if (kind := tag.get("uncertaintyType")) != "gmpeModel":
                    raise InputError(f"the uncertaintyType {kind} is not supported; use gmpeModel")
                if sets.setdefault(tag.get("applyToTectonicRegionType"), tag) is not tag:
                    raise InputError("an earlier set has the same tectonic region; merge them")
        regions = self._regions()
        for region in sorted(regions - sets.keys()):
            raise InputError(f"no GMPE applies to {region!r}; {suggest(region, sets)}", path)
        for region, tag in sorted(sets.items()):
            if region not in regions:
                continue
            with located(path, f"branch set {tag.get('branchSetID')}"):
                models = [_gsim(branch.child("uncertaintyModel").text) for branch in tag.children]
                uses = Counter(model.name for model in models)
                labels = [
                    model.name
                    if uses[model.name] == 1
                    else f"{model.name} {branch.get('branchID')}"
                    for model, branch in zip(models, tag.children, strict=True)
                ]
                weights = check_weights([self._weights(branch) for branch in tag.children])
                weights = weights if np.ptp(weights, axis=1).any() else weights[:, :1]
            name = self._name("gmpe" if len(regions) == 1 else f"gmpe {region}")
            members = frozenset(n for n, entry in self.entries.items() if entry.region == region)
            choice = Choice(name, np.array(labels, dtype=object), weights)
            self.effects.append(Effect(choice, members, models=models))

    def _weights(self, branch: Tag) -> FloatArray:
        """A branch's weight at each frequency: its own there, or else the general one."""
        tags = [tag.only([], ["imt"]) for tag in branch.children if tag.name == "uncertaintyWeight"]
        general = [tag.number() for tag in tags if not tag.get("imt", "")]
        if len(general) != 1:
            raise InputError(f"branch {branch.get('branchID')} needs one weight without an imt")
        weights = np.full(self.frequency.size, general[0])
        for tag in tags:
            if tag.get("imt", "").startswith(("PGA", "SA(")):
                weights[np.isclose(self.frequency, imt_frequency(tag.get("imt")))] = tag.number()
        return weights

    def _name(self, wanted: str) -> str:
        """Make a branch set's name one that a store can give a coordinate."""
        name = re.sub(r"\W+", "_", wanted).strip("_") or "node"
        while name in RESERVED or any(name == effect.name for effect in self.effects):
            name += "_"
        return name


def _branch_sets(path: Path, filters: Sequence[str]) -> Iterator[Tag]:
    tree = Tag.read(path, "logicTree")
    with located(path):
        tree.only(["logicTreeBranchingLevel", "logicTreeBranchSet"], ["logicTreeID"])
        sets = []
        for child in tree.children:
            is_set = child.name == "logicTreeBranchSet"
            sets += (
                [child]
                if is_set
                else child.only(["logicTreeBranchSet"], ["branchingLevelID"]).children
            )
        for tag in sets:
            tag.only(["logicTreeBranch"], ["uncertaintyType", "branchSetID", *filters])
            tag.get("branchSetID")
            for branch in tag.children:
                branch.only(["uncertaintyModel", "uncertaintyWeight"], ["branchID"])
                model = branch.child("uncertaintyModel")
                model.only([inner.name for inner in model.children])  # No attributes.
    return iter(sets)


def _gsim(text: str) -> GroundMotionModel:
    name, *options = text.split() or [""]
    name = name.strip("[]\"'")
    if name not in GSIMS:
        raise InputError(f"the GMPE {name} is not supported; xseis has {', '.join(GSIMS)}")
    if options:
        raise InputError(
            f"the options of {name} ({' '.join(options)}) are not supported; remove them"
        )
    return gmpe_model(name)
