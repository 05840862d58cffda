"""Devices, and the processes that torchrun starts."""

import contextlib
import os
from collections.abc import Iterator

import attrs
import torch
from torch import Tensor, distributed

import dpframe


@attrs.frozen
class ProcessGroup:
    """This process's place among those that train together. Rank 0 writes the files."""

    device: torch.device
    rank: int = 0
    size: int = 1

    def total(self, part: Tensor) -> Tensor:
        """The sum of ``part`` over all processes, in place."""
        if self.size > 1:
            distributed.all_reduce(part)
        return part

    def wait(self) -> None:
        self.total(torch.zeros(1, device=self.device)).item()


@contextlib.contextmanager
def join_processes(device_name: str) -> Iterator[ProcessGroup]:
    device = _device(device_name)
    if int(os.environ.get("WORLD_SIZE", "1")) == 1:
        yield ProcessGroup(device)
        return
    if device.type == "cuda":
        torch.cuda.set_device(device)
    distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield ProcessGroup(device, distributed.get_rank(), distributed.get_world_size())
    finally:
        distributed.destroy_process_group()


def _device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        if device.type == "cuda" and device.index is None:
            device = torch.device("cuda", int(os.environ.get("LOCAL_RANK", "0")))
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:  # torch has a different one for each backend
        raise dpframe.InputError(f"cannot train on device {name!r}: {str(error).splitlines()[0]:.200}") from error
    return device
