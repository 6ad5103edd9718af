from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

import xseis
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes

CONTEXT = SimpleNamespace(path=xseis.dataset_path)


def resolve(*tables):
    return resolve_gmpes([GmpeInput.model_validate(table) for table in tables], CONTEXT)


def test_suites_and_files_share_one_set_of_weights():
    joined = resolve(
        {"model": "NGAEast_epri", "weight": 0.6, "median_cap": "usgs"},
        {"model": "SouthCarolina", "weight": 0.3},
        {"file": "nureg6769/table_2-5_wus_rock.csv", "name": "west", "weight": 0.1},
    )
    weights = joined.weights([1.0, 7.0, xseis.PGA])
    assert weights.shape == (25, 3)
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    np.testing.assert_allclose(weights[[0, 17, 24], 2], [0.6 * 0.1009, 0.1, 0.1], rtol=1e-3)
    assert [model.median_cap for model in joined.models[16:18]] == ["usgs", None]
    assert joined.models[-1].name == "west"


def test_refusals():
    with pytest.raises(ValidationError, match="either `model` or `file`"):
        resolve({})
    with pytest.raises(xseis.InputError, match="two GMPEs are called 'Campbell2003'"):
        resolve(*[{"model": "Campbell2003", "weight": 0.5}] * 2)
    with pytest.raises(xseis.InputError, match="did you mean 'USGS2002_gridded'"):
        resolve({"model": "USGS2002_grid"})
