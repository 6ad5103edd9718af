"""Running a task graph on the active dask scheduler, and reporting how far it has got."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import dask.threaded
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits


def execute(graph: HighLevelGraph, keys: list[Any], progress: Callable[[int, int], None]) -> None:
    """Compute `keys` for their effects, calling ``progress(done, total)`` along the way."""
    scheduler = dask.base.get_scheduler() or dask.threaded.get
    client = getattr(scheduler, "__self__", None)
    if "distributed" in sys.modules and isinstance(client, sys.modules["distributed"].Client):
        _on_cluster(client, graph, keys, progress)
        return

    def report(key: Any, result: Any, tasks: Any, state: dict[str, Any], worker: Any) -> None:
        done = len(state["finished"])
        progress(done, done + sum(len(state[kind]) for kind in ("ready", "waiting", "running")))

    # Leaving the pool waits for running tasks, so that none writes after an interrupted run ends.
    # Dask owns the cores: BLAS threads on top of its own would only contend for them.
    threads = dask.config.get("num_workers", None) or CPU_COUNT
    with ThreadPoolExecutor(threads) as pool, threadpool_limits(1), Callback(posttask=report):
        options = {"pool": pool} if scheduler is dask.threaded.get else {}
        scheduler(dict(graph), keys, **options)


def _on_cluster(
    client: Any, graph: HighLevelGraph, keys: list[Any], progress: Callable[[int, int], None]
) -> None:
    from distributed import as_completed

    futures = client.get(graph, keys, sync=False)
    try:
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            future.release()  # Or the loss of its worker would have it computed again.
            progress(done, len(keys))
    except BaseException:
        if client.status == "running":
            client.cancel(futures)
        raise
