"""The compiled engine: hooks are recorded, lowered to scalar code, and fused with the loop that expands the beam."""

from dpframe.engines.compiled.engine import CompiledEngine
from dpframe.engines.compiled.operations import Unsupported
from dpframe.engines.compiled.plan import Manner
from dpframe.engines.compiled.reinserter import Reinserter

__all__ = ["CompiledEngine", "Manner", "Reinserter", "Unsupported"]
