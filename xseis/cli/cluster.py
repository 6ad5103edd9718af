"""Starting or joining a dask cluster for the length of a run."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from xseis.core.errors import InputError

_PATIENCE = 60  # Seconds to wait for a first worker.


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Make a cluster the active scheduler, if either argument asks for one."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one; give only one")
    if workers is None and scheduler is None:
        yield
        return
    from distributed import Client, LocalCluster, Nanny

    with ExitStack() as stack:
        if scheduler is None:
            address = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    processes=True,
                    worker_class=Nanny,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL,
                    env={"PYTHONWARNINGS": "ignore"},  # The summary lists the results' warnings.
                )
            )
        else:
            address = scheduler
        try:
            client = stack.enter_context(Client(address))
        except (OSError, ValueError) as error:
            raise InputError(
                f"no dask scheduler answers at {address} ({error}); check the address, "
                "which looks like tcp://host:8786"
            ) from None
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            logging.getLogger(__name__).warning("The cluster has no workers yet; still waiting.")
        yield
