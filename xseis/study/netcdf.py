"""Writing a study's results as one netCDF file."""

import dask
import xarray as xr

from xseis.core.files import FilePath, replacing


def write_netcdf(results: xr.DataTree, path: FilePath) -> None:
    """Write every group of a study to one netCDF-4 file, a chunk at a time.

    Parameters
    ----------
    results : xarray.DataTree
        From `open_study` or `run_study`.
    path : path
        The file. One that exists is replaced only once the new one is complete.
        ``xarray.open_datatree`` reads it back.
    """
    groups = {node.path: _prepare(node.to_dataset(inherit=False)) for node in results.subtree}
    # One process must hold the file, so a cluster is no help here.
    with replacing(path) as temporary, dask.config.set(scheduler="synchronous"):
        xr.DataTree.from_dict(groups).to_netcdf(temporary, engine="netcdf4")


def _prepare(group: xr.Dataset) -> xr.Dataset:
    group = group.drop_encoding()
    for variable in group.variables.values():
        if variable.dtype == object:  # netCDF must see text to know that it is text.
            variable.load()
    return group
