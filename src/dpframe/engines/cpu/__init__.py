"""The compiled engine: hooks are recorded, lowered to scalar code, and fused with the loop that expands the beam."""

from dpframe.engines.cpu.engine import CompiledEngine

__all__ = ["CompiledEngine"]
