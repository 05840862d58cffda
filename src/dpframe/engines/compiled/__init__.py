"""The compiled engine: hooks are recorded, lowered to scalar code, and fused with the loop that expands the beam."""

from dpframe.engines.compiled.engine import CompiledEngine
from dpframe.engines.compiled.exchanger import Exchanger
from dpframe.engines.compiled.operations import Unsupported
from dpframe.engines.compiled.plan import Assignment, Manner
from dpframe.engines.compiled.reinserter import Reinserter
from dpframe.engines.compiled.ring import Shaking

__all__ = ["Assignment", "CompiledEngine", "Exchanger", "Manner", "Reinserter", "Shaking", "Unsupported"]
