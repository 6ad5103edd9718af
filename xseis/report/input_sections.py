"""What the page shows of a study's inputs: its logic trees and its soil column."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xseis import plot
from xseis.plot.labels import position_text
from xseis.plot.style import fit_tree
from xseis.report.blocks import Block, figure, tabulate
from xseis.report.sections import SHALLOW, Stages
from xseis.tree.branches import node_names


def logic_trees(stages: Stages) -> Iterator[Block]:
    drawn: set[str] = set()
    for stage, what in (("rock", "rock hazard"), ("site", "site"), ("soil", "soil hazard")):
        group = stages.groups.get(stage, xr.Dataset())
        nodes = set(map(str, node_names(group)))
        is_new, drawn = not nodes <= drawn, drawn | nodes
        if not is_new or group.sizes["branch"] == 1:
            continue
        caption = f"Logic tree of the {what}, with the total weight of each value."
        if group.attrs.get("sampled"):
            caption += " The tree is sampled, and these are the sample's weights."
        if group["weight"].ndim > 1:
            caption += " Weights vary with frequency, and these are their means."
        yield figure(caption, plot.logic_tree, group, wide=True, adjust=fit_tree)


def soil_column(stages: Stages) -> Iterator[Block]:
    if "base_vs" not in stages.groups.get("site", ()):
        return
    group = stages.one_site("site")
    yield figure("Shear-wave velocity.", plot.profile, group)
    if float(group["base_top"].max()) > 3 * SHALLOW:
        yield figure(f"The same, to {SHALLOW:g} m.", plot.profile, group, depth=SHALLOW)
    if "modulus_curve" in group:
        yield figure("Modulus reduction and damping.", plot.soil_curves, group, panels=2)

    weights = group["weight"].transpose("branch", ...).values
    place = int(weights.reshape(len(weights), -1).sum(axis=1).argmax())
    names = ["base_top", "base_vs", "base_unit_weight", "base_curve", "base_damping"]
    layers = group[names].isel(branch=place, drop=True).compute()
    layers = layers.isel(base_layer=np.diff(layers["base_top"], append=np.inf) > 0)
    layers = layers.assign_coords(base_layer=np.arange(1, layers.sizes["base_layer"] + 1))
    columns = dict(
        zip(names, ["Top", "Vs", "Unit weight", "Curves", "Linear damping"], strict=True)
    )
    several = group.sizes["branch"] > 1
    which = f" of the most heavily weighted model ({position_text(group, 'branch', place)})"
    caption = f"Base case{which * several}. The last layer is the half-space."
    yield tabulate("site.base_case", caption, layers, columns, most_rows=150, digits=4)
    columns = {
        "model_weight": "Weight",
        "vs30": "Vs30",
        "site_period": "Site period",
        "profile_kappa": "Kappa of profile",
        "total_kappa": "Total kappa",
    }
    models = group.assign(model_weight=group["weight"].variable)
    nodes = ", ".join(map(str, node_names(group)))
    caption = f"Site models, named by {nodes}." if several and nodes else "The site model."
    yield tabulate("site.models", caption, models, columns)
