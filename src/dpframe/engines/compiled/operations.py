"""The torch operations that can be lowered, and the scalar expression of each."""

from __future__ import annotations

from dpframe.errors import Error


class Unsupported(Error):
    """A hook uses an operation that the compiled engine lacks. The text names it."""


def _table(*rows: tuple[str, str]) -> dict[str, str]:
    return {name: expression for names, expression in rows for name in names.split()}


ARITHMETIC = _table(
    ("add", "{0} + {1}"),
    ("sub subtract", "{0} - {1}"),
    ("rsub", "{1} - {0}"),
    ("mul multiply", "{0} * {1}"),
    ("div divide truediv true_divide", "{0} / {1}"),
    ("rdiv rtruediv", "{1} / {0}"),
    ("floordiv floor_divide", "{0} // {1}"),
    ("rfloordiv", "{1} // {0}"),
    ("mod remainder", "{0} % {1}"),
    ("rmod", "{1} % {0}"),
    ("pow", "{0} ** {1}"),
    ("rpow", "{1} ** {0}"),
    ("neg negative", "-{0}"),
    ("abs absolute", "abs({0})"),
    ("square", "{0} * {0}"),
    ("sign", "np.int64({0} > 0) - np.int64({0} < 0)"),
    ("relu", "{0} if {0} > 0 else {0} - {0}"),
    ("minimum min clamp_max", "min({0}, {1})"),
    ("maximum max clamp_min", "max({0}, {1})"),
    ("and rand bitwise_and", "{0} & {1}"),
    ("or ror bitwise_or", "{0} | {1}"),
    ("xor rxor bitwise_xor", "{0} ^ {1}"),
    ("invert bitwise_not", "~{0}"),
    ("lshift bitwise_left_shift", "{0} << {1}"),
    ("rlshift", "{1} << {0}"),
    ("rshift bitwise_right_shift", "{0} >> {1}"),
    ("rrshift", "{1} >> {0}"),
    ("round", "np.rint({0})"),
    ("sigmoid", "1 / (1 + np.exp(-{0}))"),
    ("hypot", "np.hypot({0}, {1})"),
    ("atan2 arctan2", "np.arctan2({0}, {1})"),
    *(
        (name, f"np.{name}({{0}})")
        for name in ("floor", "ceil", "trunc", "sqrt", "exp", "log", "log1p", "sin", "cos", "tanh")
    ),
)
"""The operands are first cast to the dtype of the result."""

PREDICATES = _table(
    ("lt less", "{0} < {1}"),
    ("le less_equal", "{0} <= {1}"),
    ("gt greater", "{0} > {1}"),
    ("ge greater_equal", "{0} >= {1}"),
    ("eq", "{0} == {1}"),
    ("ne not_equal", "{0} != {1}"),
    ("logical_and", "({0} != 0) & ({1} != 0)"),
    ("logical_or", "({0} != 0) | ({1} != 0)"),
    ("logical_xor", "({0} != 0) ^ ({1} != 0)"),
    ("logical_not", "{0} == 0"),
    ("isinf", "np.isinf({0})"),
    ("isnan", "np.isnan({0})"),
    ("isfinite", "np.isfinite({0})"),
)
"""The operands are first cast to their common dtype."""

CASTS = frozenset(("to", "type", "type_as", "bool", "byte", "short", "int", "long", "float", "double"))
COPIES = frozenset(("clone", "contiguous", "detach"))
FILLS = frozenset(
    ("zeros", "ones", "full", "zeros_like", "ones_like", "full_like", "new_zeros", "new_ones", "new_full")
)
"""These give every row the same value, whatever the number of rows."""
METADATA = frozenset(("get", "len", "size", "dim", "numel", "is_floating_point", "result_type", "repr", "hash"))
"""These tell nothing about a tensor's values."""
