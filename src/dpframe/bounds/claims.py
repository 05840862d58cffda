"""What a problem claims about its costs, as far as the claim was made for the problem as it now is."""

from collections.abc import Callable

import torch
from torch import Tensor

from dpframe.bounds.network import fault_in
from dpframe.errors import PluginError, blaming
from dpframe.model.hooks import Model
from dpframe.model.inheritance import holds
from dpframe.model.problem import Problem
from dpframe.model.relaxed import Relaxed
from dpframe.model.rules.composite import Composite
from dpframe.model.state import State
from dpframe.tracing.lowering import try_lowering

Hook = Callable[[State], Tensor]


def hook_culprit(problem: Problem) -> str:
    return f"plugin {problem.name}, hook remaining_cost_bound"


def form_culprit(problem: Problem) -> str:
    return f"plugin {problem.name}, relaxed_form"


def hook_of(model: Model) -> Hook | None:
    """``remaining_cost_bound`` as float64, with minus infinity for NaN."""
    problem = model.problem
    if not holds(problem, "remaining_cost_bound"):
        return None
    with blaming(hook_culprit(problem)):
        if problem.remaining_cost_bound(model.example()[0]) is None:
            return None

    def hook(state: State) -> Tensor:
        with blaming(hook_culprit(problem)):
            bound = problem.remaining_cost_bound(state)
        if not isinstance(bound, Tensor) or bound.shape != state.node.shape:
            got = f"shape {tuple(bound.shape)}" if isinstance(bound, Tensor) else f"{bound!r:.80}"
            raise PluginError(f"{hook_culprit(problem)}: expected a tensor with one value for each row, got {got}")
        bound = bound.double()
        return torch.where(bound >= -torch.inf, bound, -torch.inf)

    return hook


def relaxed_of(model: Model, *, recorded: bool = False) -> Relaxed | None:
    """``relaxed_form``, if it has costs. ``recorded`` says that the hooks are known not to branch on rows."""
    problem = model.problem
    if not holds(problem, "relaxed_form"):
        return None
    with blaming(form_culprit(problem)):
        relaxed = problem.relaxed_form()
    if not isinstance(relaxed, Relaxed | None):
        raise PluginError(f"{form_culprit(problem)}: expected a dpframe.Relaxed or None, got {relaxed!r:.80}")
    if relaxed is None or relaxed.costs is None:
        return None
    if fault := fault_in(relaxed, problem.size):
        raise PluginError(f"{form_culprit(problem)}: expected {fault}")
    from_rules = type(problem).relaxed_form is Composite.relaxed_form
    # Rules are judged by one move, which tells nothing of a rule that looks at its rows in Python.
    return None if from_rules and not (recorded or try_lowering(model)) else relaxed
