"""The replay of one bag, from its files to `frames.jsonl`, `summary.json` and `report.html`."""

from __future__ import annotations

import hashlib
import json
import math
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lane_perception import __version__
from lane_perception.diagnosis import Diagnosis
from lane_perception.errors import InputError
from lane_perception.evaluation.drive_summary import DriveSummary
from lane_perception.evaluation.drives import events
from lane_perception.evaluation.drives.score import EventScore
from lane_perception.evaluation.replay.bag_events import until
from lane_perception.evaluation.replay.camera_warnings import camera_warnings
from lane_perception.evaluation.replay.label_scores import LabelScores
from lane_perception.evaluation.replay.pages import REPORT, DriveReport
from lane_perception.evaluation.replay.results import Outcome
from lane_perception.evaluation.replay.summary_file import read_summary, write_summary
from lane_perception.files.atomic import atomic_folder
from lane_perception.overlap import overlapped
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import storage_files
from lane_perception.sources.bags.source import BagSource
from lane_perception.sources.span import WHOLE, Span

FRAMES = "frames.jsonl"


@dataclass(frozen=True)
class Job:
    """All that a worker needs. Paths are absolute, because a worker has its own working folder."""

    bag: Path
    folder: Path
    settings: Settings
    topic: str | None = None
    labels: Path | None = None
    speed_topic: str | None = None
    span: Span = WHOLE
    marked: tuple[events.Span, ...] | None = None
    """The bag's events, if it is to be scored by them."""


def run_job(job: Job) -> Outcome:
    """Replay a bag unless that is done already. A failure is returned, so that it stops no other bag."""
    try:
        job.bag.stat()
        with camera_warnings() as warnings:
            pipeline = Pipeline(job.settings)
            fingerprint = _fingerprint(job, pipeline)
            earlier = read_summary(job.folder)
            whole = (job.folder / FRAMES).is_file() and (job.folder / REPORT).is_file()
            if earlier and whole and earlier["fingerprint"] == fingerprint:
                return Outcome(job.bag, job.folder, earlier, reused=True)
            return Outcome(job.bag, job.folder, _replay(job, pipeline, fingerprint, warnings))
    except Exception as error:
        return failure(job, error)


def failure(job: Job, error: BaseException) -> Outcome:
    if isinstance(error, InputError):
        cause = str(error)
    elif isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename or job.folder}: {error.strerror}"
    else:
        cause = " ".join(f"{job.bag}: {type(error).__name__}: {error}".splitlines())
    return Outcome(job.bag, job.folder, error=cause)


def _replay(job: Job, pipeline: Pipeline, fingerprint: str, warnings: list[str]) -> dict[str, Any]:
    drive, report, diagnosis = DriveSummary(), DriveReport(), Diagnosis(pipeline)
    scores = LabelScores(job.labels) if job.labels else None
    start, end = job.span.start, job.span.end
    marked = None if job.marked is None else EventScore(until(job.marked, end), start)
    decoders = max(job.settings.threads // 2, 1)  # decoding takes about half as long as the network
    source = BagSource(job.bag, job.topic, job.speed_topic, job.settings, job.span, decoders)
    with closing(source), atomic_folder(job.folder) as folder:
        with (
            overlapped(pipeline, source) as results,
            (folder / FRAMES).open("w", encoding="utf-8") as records,
        ):
            for frame, record in results:
                records.write(record.to_json() + "\n")
                begun = drive.add(record)
                report.add(frame.pixels, record, drive.elapsed, begun)
                diagnosis.add(frame, record)
                if scores:
                    scores.add(frame.pixels, record)
                if marked:
                    marked.add(record, round(record.stamp - source.origin, 6))
        summary = {
            "bag": str(job.bag),
            "fingerprint": fingerprint,
            "topics": {role: topic.name for role, topic in source.topics.by_role().items()},
            "settings": asdict(job.settings),
            "start": start,
            "end": end if math.isfinite(end) else None,
            "backend": pipeline.detector.backend_name,
            "skipped": source.skipped,
            "problems": source.problems + warnings + (scores.problems() if scores else []),
            "diagnosis": diagnosis.verdict(),
            **drive.to_dict(),
            "labels": scores.to_dict() if scores else None,
            "events": marked.to_dict() if marked else None,
        }
        report.write(folder, job.folder.name, summary, scores.worst if scores else [])
        write_summary(folder, summary)
    return summary


def _fingerprint(job: Job, pipeline: Pipeline) -> str:
    """Changes with all that the results depend on. A bag is too large to hash: size and time stand in."""
    bag = [
        (file.name, file.stat().st_size, file.stat().st_mtime_ns)
        for file in storage_files(job.bag)
        if file.exists()
    ]
    settings = {**asdict(job.settings), "threads": None}
    choices = [job.topic, job.speed_topic, repr(job.span), repr(job.marked)]
    digest = hashlib.sha256(json.dumps([__version__, bag, settings, *choices]).encode())
    digest.update("".join(card.to_json() for card in pipeline.image.cards).encode())
    for file in (job.labels, job.settings.camera):
        digest.update(Path(file).read_bytes() if file else b"-")
    return digest.hexdigest()
