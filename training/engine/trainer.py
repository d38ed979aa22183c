"""The one training loop."""

from __future__ import annotations

import copy
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel
from torch.utils.data import DataLoader

from lane_perception.errors import InputError
from training.data.pool import ScenePool
from training.engine.batches import Batches, in_parts
from training.engine.checkpoint import Saved, optimiser_tensors, prefixed, restore_optimiser, write_saved
from training.engine.hardware import Hardware
from training.engine.method import Batch, Method, Stage, Update

CHECKPOINT_SECONDS = 60.0
CHECKPOINT_BYTES = 100e6
"""A larger checkpoint is written less often, in proportion."""


class Trainer:
    """Takes a method through its stages. Every step is seeded by its number, so resuming changes nothing."""

    def __init__(
        self, method: Method[Any], hardware: Hardware, checkpoint: Path, header: Mapping[str, Any]
    ) -> None:
        self.method = method.to(hardware.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.stages = [stage for stage in method.stages() if stage.steps]
        self.total_steps = sum(stage.steps for stage in self.stages)
        self.step = 0
        self.average = copy.deepcopy(method.network).eval().requires_grad_(False)
        """The network to validate and export."""
        self._hardware = hardware
        self._checkpoint = checkpoint
        self._header = header
        self._saved_bytes = sum(tensor.nbytes for tensor in method.state_dict().values())
        self._scaler = torch.amp.GradScaler(hardware.device.type, enabled=hardware.precision == torch.float16)
        self._parameters = [parameter for parameter in method.parameters() if parameter.requires_grad]
        self._forward: nn.Module = method
        if hardware.ranks > 1:
            self._forward = DistributedDataParallel(
                method, find_unused_parameters=True, broadcast_buffers=False
            )

    def run(self, pool: ScenePool, workers: int = 0) -> Iterator[tuple[Stage, dict[str, float]]]:
        """Yield each step's stage and losses."""
        seed, rank, start = self._header["seed"], self._hardware.rank, 0
        saved_at = time.monotonic()
        pool.processes = max(workers, 1) * int(os.environ.get("LOCAL_WORLD_SIZE", 1))
        for stage in self.stages:
            end = start + stage.steps
            self.method.train()
            for module in stage.frozen:
                module.eval()
            batches = Batches(
                self.method, pool, stage.batch_size or self.method.preset.batch_size, seed, rank
            )
            for batch in DataLoader(
                batches, batch_size=None, sampler=range(self.step, end), num_workers=workers
            ):
                torch.manual_seed(hash((seed, rank, self.step)))
                losses = self._take_step(stage, self.step - start, batch)
                self.step += 1
                self._update_average(self.step - start)
                period = CHECKPOINT_SECONDS * max(self._saved_bytes / CHECKPOINT_BYTES, 1)
                if self.step == end or time.monotonic() - saved_at > period:
                    self.save()
                    saved_at = time.monotonic()
                yield stage, losses
            start = end

    def save(self) -> None:
        if self._hardware.rank:
            return
        tensors = prefixed("model.", self.method.state_dict())
        if self.method.preset.averaging:
            tensors |= prefixed("average.", self.average.state_dict())
        if not all(tensor.isfinite().all() for tensor in tensors.values()):
            raise self._diverged("a weight")
        for prefix, optimiser in self._optimisers():
            tensors |= prefixed(prefix, optimiser_tensors(optimiser))
        self._saved_bytes = sum(tensor.nbytes for tensor in tensors.values())
        write_saved(
            self._checkpoint,
            tensors,
            {**self._header, "step": self.step, "scaler": self._scaler.state_dict()},
        )

    def restore(self, saved: Saved) -> None:
        self.method.load_state_dict(saved.under("model."))
        self.average.load_state_dict(saved.under("average.") or saved.under("model.network."))
        for prefix, optimiser in self._optimisers():
            restore_optimiser(optimiser, saved.under(prefix))
        if saved.header["scaler"]:
            self._scaler.load_state_dict(saved.header["scaler"])
        self.step = saved.header["step"]

    def _optimisers(self) -> Iterator[tuple[str, torch.optim.Optimizer]]:
        for stage in self.stages:
            for update in stage.updates:
                yield f"optimiser.{stage.name}.{update.name}.", update.optimiser

    def _take_step(self, stage: Stage, step: int, batch: Batch) -> dict[str, float]:
        parts = [
            {key: self._on_device(value) for key, value in part.items()}
            for part in in_parts(batch, self.method.preset.accumulation)
        ]
        losses: dict[str, float] = {}
        for update in stage.updates:
            if update.due(step):
                for group in update.optimiser.param_groups:
                    group["lr"] = group.setdefault("initial_lr", group["lr"]) * update.schedule(
                        step / stage.steps
                    )
                losses |= self._apply(update, parts)
        return losses

    def _apply(self, update: Update, parts: Sequence[Batch]) -> dict[str, float]:
        own = [parameter for group in update.optimiser.param_groups for parameter in group["params"]]
        trained = {id(parameter) for parameter in own}
        for parameter in self._parameters:
            parameter.requires_grad_(id(parameter) in trained)
            parameter.grad = None
        means: dict[str, float] = defaultdict(float)
        for part in parts:
            share = len(part["image"]) / sum(len(each["image"]) for each in parts)
            with self._hardware.autocast():
                terms = self._forward(update, part)
            loss = torch.stack([term.float() for term in terms.values()]).sum()
            if not self._hardware.summed(loss.detach()).isfinite():
                raise self._diverged(f"the {update.name} loss")
            self._scaler.scale(share * loss).backward()
            for name, term in terms.items():
                means[f"{update.name}/{name}"] += share * term.item()
        self._scaler.unscale_(update.optimiser)
        if update.max_gradient_norm < float("inf"):
            nn.utils.clip_grad_norm_(own, update.max_gradient_norm, foreach=True)
        self._scaler.step(update.optimiser)
        self._scaler.update()
        return means

    def _on_device(self, value: Tensor) -> Tensor:
        layout = torch.channels_last if value.ndim == 4 else torch.preserve_format
        return value.to(self._hardware.device, memory_format=layout)

    @torch.no_grad()
    def _update_average(self, steps_in_stage: int) -> None:
        decay = min(self.method.preset.averaging, (steps_in_stage - 1) / (steps_in_stage + 9))
        pairs = zip(
            self.average.state_dict().values(), self.method.network.state_dict().values(), strict=True
        )
        for average, latest in pairs:
            if decay and average.is_floating_point():
                average.lerp_(latest, 1 - decay)
            else:
                average.copy_(latest)

    def _diverged(self, what: str) -> InputError:
        kept = (
            f"{self._checkpoint} holds the last good state"
            if self._checkpoint.exists()
            else "nothing was saved"
        )
        return InputError(f"{what} is not finite at step {self.step}; {kept}. Try a lower learning rate")
