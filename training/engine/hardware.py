"""Where a run computes: device, precision, and its place among the processes of `torchrun`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor, distributed


@dataclass(frozen=True)
class Hardware:
    device: torch.device
    precision: torch.dtype = torch.float32
    rank: int = 0
    ranks: int = 1

    def autocast(self) -> torch.autocast:
        mixed = self.precision != torch.float32
        return torch.autocast(self.device.type, self.precision if mixed else None, enabled=mixed)

    def summed(self, value: Tensor) -> Tensor:
        """The sum over all ranks, so that all of them decide alike."""
        if self.ranks > 1:
            value = value.clone()
            distributed.all_reduce(value)
        return value


def best_device() -> torch.device:
    """This process's GPU, if there is one."""
    if torch.cuda.is_available():
        return torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
    return torch.device("cpu")


@contextmanager
def open_hardware(mixed_precision: bool = True) -> Iterator[Hardware]:
    """CUDA where there is a device, and 16-bit arithmetic where the hardware does it natively."""
    device = best_device()
    if device.type == "cuda":
        torch.cuda.set_device(device)
        fast = torch.bfloat16 if torch.cuda.get_device_capability()[0] >= 8 else torch.float16
    else:
        native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
        fast = torch.bfloat16 if native else torch.float32
    precision = fast if mixed_precision else torch.float32
    if int(os.environ.get("WORLD_SIZE", 1)) == 1:
        yield Hardware(device, precision)
        return
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield Hardware(device, precision, distributed.get_rank(), distributed.get_world_size())
    finally:
        distributed.destroy_process_group()
