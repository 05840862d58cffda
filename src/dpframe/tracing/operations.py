"""The torch operations that can be lowered, and the scalar expression of each."""

from collections.abc import Sequence
from typing import Any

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
    ("relu", "max({0}, 0)"),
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
    ("rsqrt", "1 / np.sqrt({0})"),
    ("reciprocal", "1 / {0}"),
    ("expm1", "elementary.expm1({0})"),
    ("hypot", "np.hypot({0}, {1})"),
    ("asin arcsin", "np.arcsin({0})"),
    ("atan2 arctan2", "np.arctan2({0}, {1})"),
    *(
        (name, f"np.{name}({{0}})")
        for name in ("floor", "ceil", "trunc", "sqrt", "exp", "log", "log1p", "sin", "cos", "tanh")
    ),
)
"""The operands are first cast to the dtype of the result."""

ACTIVATIONS: dict[str, tuple[str, dict[str, float]]] = {
    "relu6": ("min(max({0}, 0), 6)", {}),
    "hardtanh": ("min(max({0}, {1}), {2})", {"min_val": -1.0, "max_val": 1.0}),
    "leaky_relu": ("choose({0} > 0, {0}, {0} * {1})", {"negative_slope": 0.01}),
    "elu": ("choose({0} > 0, {0}, {1} * elementary.expm1({0}))", {"alpha": 1.0}),
    "celu": ("choose({0} > 0, {0}, {1} * elementary.expm1({0} / {1}))", {"alpha": 1.0}),
    "selu": ("1.0507009873554805 * choose({0} > 0, {0}, 1.6732632423543772 * elementary.expm1({0}))", {}),
    "gelu": ("{0} * elementary.normal_cdf({0})", {}),
    "gelu_by_tanh": ("{0} / (1 + elementary.exp(-1.5957691216057308 * ({0} + 0.044715 * {0} * {0} * {0})))", {}),
    "silu": ("{0} / (1 + elementary.exp(-{0}))", {}),
    "mish": ("{0} * elementary.tanh(elementary.softplus({0}))", {}),
    "softplus": (
        "choose({0} * {1} > {2}, {0}, elementary.softplus({0} * {1}) / {1})",
        {"beta": 1.0, "threshold": 20.0},
    ),
    "log_sigmoid": ("-elementary.softplus(-{0})", {}),
    "softsign": ("{0} / (1 + abs({0}))", {}),
    "hardsigmoid": ("min(max({0} + 3, 0), 6) / 6", {}),
    "hardswish": ("{0} * min(max({0} + 3, 0), 6) / 6", {}),
}
"""The template, and the parameters after the input, with their defaults."""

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

REDUCTIONS = _table(
    ("sum cumsum", "{0} + {1}"),
    ("prod cumprod", "{0} * {1}"),
    ("all", "({0} != 0) & ({1} != 0)"),
    ("any", "({0} != 0) | ({1} != 0)"),
    ("amax max argmax cummax", "max({0}, {1})"),
    ("amin min argmin cummin", "min({0}, {1})"),
)
"""How the result so far takes in the next entry."""

PARAMETERS = _table(
    (" ".join(REDUCTIONS), "input dim keepdim dtype"),
    ("gather index_select", "input dim index"),
    ("take_along_dim", "input indices dim"),
    ("scatter scatter_add", "input dim index src value"),
    ("scatter_reduce", "input dim index src reduce"),
    ("clamp clip clamp_min", "input min max"),
    ("clamp_max", "input max"),
    ("where", "condition input other"),
    ("masked_fill", "input mask value"),
    ("linear", "input weight bias"),
    ("matmul", "input other"),
    ("embedding", "input weight padding_idx max_norm norm_type scale_grad_by_freq sparse"),
    *((name, " ".join(["input", *defaults])) for name, (_, defaults) in ACTIVATIONS.items()),
)
"""For operations whose arguments may come by place or by name. Any other argument is refused."""

CASTS = frozenset(("to", "type", "type_as", "bool", "byte", "char", "short", "int", "long", "float", "double"))
REPEATS = ("repeat", "tile", "repeat_interleave")
JOINS = ("stack", "cat", "concat", "concatenate", "hstack", "column_stack")
REARRANGEMENTS = frozenset((*REPEATS, *JOINS, "clone", "contiguous", "reshape", "flatten", "flip", "roll"))
"""These copy the elements of their first argument. Views need no list, as they are known by their storage."""
FILLS = frozenset(
    ("new_tensor", *(name for fill in ("zeros", "ones", "full", "empty") for name in (f"{fill}_like", f"new_{fill}")))
)
"""These take no more than a shape and a dtype from their first argument."""
SHAPED_LIKE = frozenset(("to", "type_as", "expand_as", "view_as", "reshape_as"))
"""These take no more than that from their second."""
METADATA = frozenset(("get", "len", "size", "dim", "numel", "is_floating_point", "result_type", "repr", "hash"))
"""These tell nothing about a tensor's values."""
TO_PYTHON = frozenset(("bool", "item", "int", "float", "index", "tolist", "numpy", "array"))


def named(name: str, args: Sequence[Any], kwargs: dict[str, Any]) -> dict[str, Any]:
    kwargs = {"dim" if key == "axis" else key: value for key, value in kwargs.items()}
    if unknown := kwargs.keys() - PARAMETERS[name].split():
        raise Unsupported(f"with the argument {', '.join(sorted(unknown))}")
    if name in ACTIVATIONS and len(args) > len(PARAMETERS[name].split()):
        raise Unsupported("with these arguments")
    return dict(zip(PARAMETERS[name].split(), args, strict=False)) | kwargs
