import pytest

from tests import reference
from xseis import verification
from xseis.verification.case import discover

BUNDLED = discover(verification)
EXTERNAL = discover(reference)


def assert_all_pass(checks):
    checks = list(checks)
    assert checks
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize("name", BUNDLED)
def test_published_case(name):
    assert_all_pass(BUNDLED[name]())


@pytest.mark.parametrize("name", EXTERNAL)
def test_other_program(name, cases):
    assert_all_pass(EXTERNAL[name](cases))
