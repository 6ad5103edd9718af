"""Preparing lazy arrays for a kernel."""

from collections.abc import Hashable

import xarray as xr

from xseis.core.dimensions import Labelled


def whole(data: Labelled, *dimensions: Hashable) -> Labelled:
    """Join the chunks along `dimensions`, as a kernel's core dimensions need; eager stays eager."""
    # Not xarray's `chunk`, which would also make the weights lazy and compute lazy node names.
    if isinstance(data, xr.Dataset):
        return data.copy(data={name: whole(data[name], *dimensions).data for name in data})
    if data.chunks is None:
        return data
    axes = {data.dims.index(name): -1 for name in dimensions if name in data.dims}
    return data.copy(deep=False, data=data.data.rechunk(axes))
