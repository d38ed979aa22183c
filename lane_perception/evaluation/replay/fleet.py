"""Many bags: a folder for each, and their jobs run here or on a Dask cluster."""

from __future__ import annotations

import hashlib
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError, import_extra
from lane_perception.evaluation.replay.job import Job, Outcome, failure, run_job
from lane_perception.evaluation.replay.pages import INDEX
from lane_perception.evaluation.replay.summary_file import read_summary
from lane_perception.sources.bags.layout import bag_name, is_bag

CONNECT_SECONDS = 10


def assign_folders(bags: Sequence[Path], out: Path) -> dict[Path, Path]:
    """Each bag's folder in `out`: its name, with a hash of its path where another has that name."""
    folders: dict[Path, Path] = {}
    taken = {INDEX, ""}
    for bag in bags:
        name = bag_name(bag)
        marked = f"{name}-{hashlib.sha256(os.fsencode(bag)).hexdigest()[:8]}"
        if name.casefold() in taken or (out / marked).exists() or not _is_free_for(out / name, bag):
            name = marked
        taken.add(name.casefold())
        folders[bag] = out / name
    return folders


def outcomes_in(out: Path, fresh: Sequence[Outcome]) -> list[Outcome]:
    """The outcomes of this run, and those of other bags that earlier runs left in `out`."""
    outcomes = {outcome.folder: outcome for outcome in fresh}
    for folder in out.iterdir():
        if folder not in outcomes and not folder.name.startswith(".") and (summary := read_summary(folder)):
            outcomes[folder] = Outcome(Path(summary["bag"]), folder, summary, reused=True)
    return [outcomes[folder] for folder in sorted(outcomes)]


def run_here(jobs: Sequence[Job], side_by_side: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Side by side, each bag has its own process, so a crash costs only that bag."""
    if side_by_side == 1 or len(jobs) == 1:
        yield from map(run_job, jobs)
        return
    waiting = deque(jobs)
    running: dict[Any, tuple[BaseProcess, Job]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < side_by_side:
                with ThreadPoolExecutor(1) as starter:  # a signal cannot break off another thread halfway
                    starter.submit(_start, waiting.popleft(), running).result()
            for receiver in wait(list(running)):
                outcome = _collect(receiver, *running[receiver])
                del running[receiver]
                yield outcome
    finally:
        for process, _ in running.values():
            process.terminate()
        for process, _ in running.values():
            process.join()


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """Outcomes as they come. The workers must have this package, and see the same paths."""
    distributed = import_extra("distributed", "fleet")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler can be reached ({error})") from error
    with client:
        if not client.nthreads():
            print(f"waiting for workers to join {address}", file=sys.stderr)
        submitted = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(submitted, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # a worker was killed, or the scheduler is gone
                outcome = failure(submitted[future], error)
            yield outcome


def _is_free_for(folder: Path, bag: Path) -> bool:
    if folder.is_file() or (folder.is_dir() and is_bag(folder)):
        return False
    earlier = read_summary(folder)
    return earlier is None or Path(earlier["bag"]) == bag


def _start(job: Job, running: dict[Any, tuple[BaseProcess, Job]]) -> None:
    context = multiprocessing.get_context("spawn")  # a fork would copy the state of ONNX Runtime's threads
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(job, sender))
    # Ctrl-C and a hang-up reach the whole process group, and a child that is importing cannot end cleanly.
    # So children inherit them blocked, and the parent ends them. The tracker's start would lift the block.
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    with sender:
        process.start()
    running[receiver] = process, job


def _work(job: Job, sender: Connection) -> None:
    def unwind(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not break off the cleaning up
        sys.exit(1)

    signal.signal(signal.SIGTERM, unwind)
    sender.send(run_job(job))


def _collect(receiver: Any, process: BaseProcess, job: Job) -> Outcome:
    with receiver:
        try:
            outcome = receiver.recv()
        except EOFError:
            outcome = None
    process.join()
    return outcome or failure(job, InputError(f"{job.bag}: its process died with code {process.exitcode}"))
