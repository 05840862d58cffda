"""torch's settings, for one thread alone, and its devices."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator

import torch

from dpframe.errors import InputError
from dpframe.runtime.team import fork_safe_lock

_COUNTS = fork_safe_lock()


@contextlib.contextmanager
def torch_threads(count: int | None) -> Iterator[None]:
    """Let this thread's torch operations use ``count`` threads for a while; None changes nothing.

    Unlike ``torch.set_num_threads``, it leaves the count that new threads start with as it is.
    """
    before = _exchange(count)
    try:
        yield
    finally:
        _exchange(before)


def _exchange(count: int | None) -> int:
    """torch sets the thread's own count and the default together, so a passing thread puts the default back."""
    with _COUNTS:
        own, default = torch.get_num_threads(), list[int]()
        if count is not None and count != own:
            _in_passing(lambda: default.append(torch.get_num_threads()))
            torch.set_num_threads(count)
            if count != default[0]:
                _in_passing(lambda: torch.set_num_threads(default[0]))
        return own


def _in_passing(call: Callable[[], object]) -> None:
    thread = threading.Thread(target=call)
    thread.start()
    thread.join()


def callers_modes() -> contextlib.AbstractContextManager[None]:
    """The modes of this thread that a user's own hooks and providers may count on, for another thread to enter.

    Autocast is not among them, since it would change results.
    """
    _exchange(None)  # A thread adopts the default count on first use, which must not fall within an exchange.
    inference, grad, device = torch.is_inference_mode_enabled(), torch.is_grad_enabled(), torch.get_default_device()
    stream = torch.cuda.current_stream() if torch.cuda.is_initialized() else None

    @contextlib.contextmanager
    def modes() -> Iterator[None]:
        with (
            torch.inference_mode(inference),
            torch.set_grad_enabled(grad),
            contextlib.nullcontext() if device.type == "cpu" else device,
            contextlib.nullcontext() if stream is None else torch.cuda.stream(stream),
        ):
            yield

    return modes()


def require_usable(device: str | torch.device) -> None:
    """Costs and scores are float64, since float32 cannot tell good solutions apart."""
    lacking = f"the device {str(device)!r} has no float64, which the search needs; use cpu or cuda"
    if str(device).partition(":")[0] == "mps":
        raise InputError(lacking)
    try:
        torch.zeros(1, dtype=torch.float32, device=device).item()
    except Exception as error:
        raise InputError(f"the device {str(device)!r} is not usable: {str(error).splitlines()[0]}") from error
    try:
        torch.zeros(1, dtype=torch.float64, device=device).item()
    except Exception as error:
        raise InputError(lacking) from error


def free_on_device(device: torch.device) -> float:
    """The bytes that torch can still get on an accelerator, its own cache included, or infinity if it does not say."""
    backend = getattr(torch, device.type, None)
    if backend is None or not hasattr(backend, "mem_get_info"):
        return math.inf
    cached = backend.memory_reserved(device) - backend.memory_allocated(device)
    return float(backend.mem_get_info(device)[0] + cached)
