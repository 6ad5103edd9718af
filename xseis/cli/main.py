"""The ``xseis`` command. Commands import the numerical stack themselves, to keep --help quick."""

import errno
import os
import sys
import warnings
from collections.abc import Callable, Sequence

import cyclopts

import xseis
from xseis.cli.check import check
from xseis.cli.diff import diff
from xseis.cli.export import export
from xseis.cli.init import init
from xseis.cli.report import report
from xseis.cli.run import run
from xseis.cli.show import show
from xseis.cli.verify import verify
from xseis.core.errors import InputError, XseisWarning

app = cyclopts.App(
    name="xseis",
    help="Site-specific seismic hazard, from earthquake sources to design ground motions.",
    version=xseis.__version__,
    default_parameter=cyclopts.Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
COMMANDS: tuple[Callable[..., object], ...] = (init, check, run, show, report, export, diff, verify)
for _place, _command in enumerate(COMMANDS):
    app.command(_command, sort_key=_place)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0 done, 2 bad input, 1 anything else."""
    try:
        with warnings.catch_warnings():
            # Results record their own warnings, and the summary lists each once.
            warnings.simplefilter("ignore", XseisWarning)
            return app(arguments, exit_on_error=False) or 0
    except cyclopts.CycloptsError:
        return 2
    except InputError as error:
        return _fail(error, str(error), 2)
    except KeyboardInterrupt as error:
        return _fail(error, "interrupted", 1)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return _fail(error, f"{error}; free some disk space" if full else str(error), 1)
    except Exception as error:
        if os.environ.get("XSEIS_TRACEBACK"):
            raise
        problem = f"{type(error).__name__}: {error}. Set XSEIS_TRACEBACK=1 to see where it arose"
        return _fail(error, problem, 1)


def _fail(error: BaseException, problem: str, status: int) -> int:
    print(f"xseis: error: {problem}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    return status
