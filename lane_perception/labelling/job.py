"""From drives to a folder of labels."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.labelling.folder import LABELS_FILE, LabelFolder
from lane_perception.labelling.looking import Looker
from lane_perception.labelling.resuming import NothingToLearn, resumable
from lane_perception.labelling.stretches import Labelled, in_stretches, label_stretch
from lane_perception.settings import Settings
from lane_perception.sources.folders import PictureSource
from lane_perception.sources.source import Source

USUAL_FPS = 2.0


@dataclass(frozen=True)
class Tally:
    frames: int = 0
    lines: int = 0
    carried: int = 0
    missed: int = 0


def label_drives(
    sources: Sequence[Source],
    out: Path,
    settings: Settings,
    fps: float = USUAL_FPS,
    others: Sequence[str] = (),
    watched: Callable[[Source], Iterable[Frame]] = iter,
) -> Tally:
    """Label at most `fps` frames a second, or carry on where the same call was interrupted.

    `others` are further models that vote. Frames are taken through `watched`, which may show progress.
    """
    if not 0.001 <= fps < math.inf:
        raise InputError(f"--fps must be a positive number, not {fps:g}")
    looker = Looker(settings, others)
    by = "model: " + ", ".join(card.name for card in looker.cards)
    with resumable(out, describe_job(sources, settings, fps, others), LABELS_FILE) as progress:
        folder = LabelFolder(out, progress)
        for drive, (source, name) in enumerate(zip(sources, _folder_names(sources), strict=True)):
            stems = _usable_stems(source)
            for stretch, frames in enumerate(in_stretches(watched(source), fps, settings.rotate)):
                if not folder.has(drive, stretch):
                    found = label_stretch(frames, looker, fps)
                    folder.add(drive, stretch, [(f"{name}/{_name(each, stems)}", each) for each in found], by)
        tally = _tally(folder)
        if not tally.frames:
            raise NothingToLearn(
                f"{name_all(sources)}: no frame shows a lane whose two lines are sure; nothing was written"
            )
        folder.finish()
    return tally


def describe_job(
    sources: Sequence[Source], settings: Settings, fps: float, others: Sequence[str]
) -> dict[str, Any]:
    """What must be the same for a run to be resumed."""
    chosen = {name: value for name, value in asdict(settings).items() if name != "threads"}
    return {"drives": list(map(_identity, sources)), "settings": chosen, "others": list(others), "fps": fps}


def _identity(source: Source) -> list[Any]:
    sizes = sum(file.stat().st_size for file in source.files if file.is_file())
    return [str(source.path.resolve()), sizes, repr(source.span), source.count]


def name_all(sources: Sequence[Source]) -> str:
    """For a message about all of the footage."""
    several = len({source.path for source in sources}) > 1
    return f"{sources[0].path} and the other drives" if several else str(sources[0].path)


def folder_name(drive: Path) -> str:
    """That of the drive's pictures among the labels, unless an earlier drive has taken it."""
    return re.sub(r"[^\w-]", "_", drive.resolve().stem)[:60] or "drive"


def _folder_names(sources: Sequence[Source]) -> list[str]:
    names: list[str] = []
    for source in sources:
        stem = folder_name(source.path)
        name, count = stem, 1
        while name.lower() in map(str.lower, names):
            count += 1
            name = f"{stem}-{count}"
        names.append(name)
    return names


def _usable_stems(source: Source) -> set[str]:
    """A picture keeps its name where no other in its folder has the same stem."""
    stems = Counter(file.stem for file in source.files) if isinstance(source, PictureSource) else {}
    return {stem for stem, count in stems.items() if count == 1 and re.fullmatch(r"[\w. -]+", stem)}


def _name(frame: Labelled, stems: set[str]) -> str:
    """A number among kept names gets a sign that none of those has."""
    stem = Path(frame.source).stem
    return f"{stem}.jpg" if stem in stems else f"{'+' if stems else ''}{frame.number:06d}.jpg"


def _tally(folder: LabelFolder) -> Tally:
    counts = [(1, len(entry["lines"]), entry["carried"], entry["missed"]) for entry in folder.entries()]
    return Tally(*map(sum, zip(*counts, strict=True)))
