"""Points shared among the workers of a Dask cluster, which need not see the user's files."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from odes import ComputationError, InputError
from shoal.sweeps.design import Design
from shoal.sweeps.job import Answers, Job, Points
from shoal.sweeps.local import Record
from shoal.sweeps.plan import file_variants

if TYPE_CHECKING:
    from distributed import Client

_TOGETHER = 64  # compiled trajectories in one task
_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 120


def run_on_cluster(job: Job, design: Design, points: Points, record: Record, address: str) -> None:
    with _connect(address) as client:
        from distributed import KilledWorker, wait

        # Made by a task rather than scattered, so that it outlives the worker that holds it.
        shared = client.submit(_same, _portable(job, design), pure=False)
        tasks = _chunks(points, _TOGETHER if job.compiled else 1)
        running: dict[Any, Points] = {}
        while True:
            # A short queue keeps the scheduler's memory flat, and every worker busy.
            for chunk in islice(tasks, max(3 * _count_workers(client, address) - len(running), 0)):
                running[client.submit(Job.solve, shared, chunk, pure=False)] = chunk
            if not running:
                return
            try:
                wait(list(running), timeout=5, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            for task in [task for task in running if task.done()]:
                chunk = running.pop(task)
                try:
                    answers = task.result()
                except KilledWorker:
                    answers = Answers(dict.fromkeys(chunk, "Each worker that took it died."))
                except Exception as error:
                    raise ComputationError(
                        f"The cluster at {address} could not run the sweep ({error!r}). "
                        "Check that every worker has this version of Shoal."
                    ) from error
                record(answers)


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install ".[cluster]" in the checkout.'
        ) from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints."
        ) from None


def _count_workers(client: "Client", address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_WORKERS)
        return max(len(client.nthreads()), 1)
    except TimeoutError:
        raise ComputationError(f"The cluster at {address} has no workers. Start some.") from None
    except (OSError, RuntimeError) as error:
        raise ComputationError(f"The scheduler at {address} has gone ({error}).") from error


def _portable(job: Job, design: Design) -> Job:
    packed = job.scenario.pack()
    files = dict(packed.files)
    for key, name, variant in file_variants(job.scenario, design):
        files[name] = variant.pack().files[variant.value(key)]
    return replace(job, source=replace(packed, files=files))


def _same(job: Job) -> Job:
    return job


def _chunks(points: Points, size: int) -> Iterator[Points]:
    items = iter(points.items())
    while chunk := dict(islice(items, size)):
        yield chunk
