import os

import pytest
from hypothesis import settings

from tests.support import CASES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def cases():
    """The folder of other programs' files and results."""
    if not CASES.is_dir():
        reason = "other programs' results are not beside this checkout, in ../shared/cases"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return CASES
