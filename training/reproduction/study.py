"""One seed's runs. Each is trained once, however many rows build on it, and goes on after a break."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from lane_perception.errors import InputError
from training import WEIGHTS_FILE
from training.engine.checkpoint import read_saved
from training.engine.hardware import Hardware
from training.engine.method import Method
from training.engine.recipes import build_method, preset_fields, stored_method
from training.engine.run import CHECKPOINT_FILE, Run, train
from training.engine.trainer import Trainer
from training.reproduction.frames import Frames
from training.reproduction.ledger import Ledger


@dataclass(frozen=True)
class Setup:
    """How one method is trained in every row."""

    preset: str
    changes: dict[str, Any]
    start: Path | None
    """Weights that take the place of a start from nothing."""


def setups(
    presets: Mapping[str, str], scale: float, changes: Mapping[str, str], starts: Sequence[Path]
) -> dict[str, Setup]:
    """For each method of `presets`. A change is named `FIELD`, for all that have it, or `METHOD.FIELD`."""
    begun = {read_saved(path).header["method"]: path for path in starts}
    if len(begun) < len(starts) or not begun.keys() <= presets.keys():
        raise InputError(f"--init takes at most one file of weights for each of {', '.join(presets)}")
    result, unused = {}, set(changes)
    for method, preset in presets.items():
        fields = preset_fields(method, preset)
        own: dict[str, Any] = {
            key: max(round(fields[key] * scale), 1) for key in _lengths(fields) if fields[key]
        }
        for name, key in [(key, key) for key in fields] + [(f"{method}.{key}", key) for key in fields]:
            if name in changes:
                own[key] = changes[name]
                unused.discard(name)
        with torch.device("meta"):
            checked = build_method(method, preset, own).preset
        result[method] = Setup(preset, {key: getattr(checked, key) for key in own}, begun.get(method))
    if unused:
        raise InputError(f"--set {min(unused)}: is no setting of {' or '.join(presets)}")
    return result


def _lengths(fields: Mapping[str, Any]) -> list[str]:
    return [key for key in fields if key.endswith("steps")]


@dataclass(frozen=True)
class Study:
    frames: Frames
    setups: Mapping[str, Setup]
    seed: int
    folder: Path
    ledger: Ledger
    hardware: Hardware
    workers: int = 0
    memory: dict[str, Any] = field(default_factory=dict)
    """What a paper has worked out about the data, for its other rows and seeds."""

    def place(self, name: str) -> Path:
        """Where to write `name`. The ledger goes first, as it marks the folder as a reproduction's."""
        self.ledger.write()
        return self.folder / name

    def settings(self, method: str) -> dict[str, Any]:
        setup = self.setups[method]
        return preset_fields(method, setup.preset) | setup.changes

    def full_size(self, method: str) -> bool:
        return self.setups[method].preset != "compact"

    def train(
        self,
        name: str,
        method: str,
        changes: Mapping[str, Any] | None = None,
        start: Path | None = None,
        data: Sequence[Path] = (),
        hold_out: Sequence[str] = (),
        watch: Callable[[Trainer], None] | None = None,
    ) -> Path:
        """The weights of the run `name`. It learns from the frames less `hold_out`, or from `data`."""
        setup, weights = self.setups[method], self.place(name) / WEIGHTS_FILE
        start, settings = start or setup.start, {**self.settings(method), **(changes or {})}
        if start and not any(settings[key] for key in _lengths(settings)):
            return start
        if not weights.exists():
            print(f"Training {weights.parent}", flush=True)
            sets = data or [self.frames.source]
            run = Run(
                method,
                sets,
                weights.parent,
                setup.preset,
                {**setup.changes, **(changes or {}), "every_frame": "true"},
                hold_out=[*self.frames.hold_out, *hold_out] if self.frames.source in sets else (),
                seed=self.seed,
                resume=True,
                init=start,
                workers=self.workers,
            )
            train(run, self.hardware, watch)
            (weights.parent / CHECKPOINT_FILE).unlink(missing_ok=True)
        return weights

    def load(self, weights: Path, **changes: Any) -> Method[Any]:
        return stored_method(read_saved(weights), changes).eval().to(self.hardware.device)
