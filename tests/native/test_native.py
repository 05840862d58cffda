"""Kernels compute what Python does with the same source."""

import inspect
import math
import runpy
import time
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpframe.native import Kernel, Struct, blank, cache, elementary, kernel, subroutine, vectorised_kernel
from dpframe.native.intrinsics import add_lanes, fetch_add, fresh, sum_lanes, yield_core
from dpframe.native.random import below, normal, seed, uniform
from dpframe.native.values import Untranslatable

WHOLES = st.integers(-(2**20), 2**20) | st.integers(-3, 3)
REALS = st.floats(-1e6, 1e6).map(lambda value: round(value, 3)) | st.sampled_from([0.0, -1.5, 0.5, 2.0])
SCALE = blank("SCALE")


class Pair(NamedTuple):
    low: int
    high: float


def agrees(compiled, *arguments, size=24, dtype=float):
    """Runs a kernel, which fills its last argument, both ways."""
    ours, pythons = np.zeros((2, size), dtype)
    assert compiled(*arguments, ours) == compiled.__wrapped__(*arguments, pythons)
    assert ours.tolist() == pythons.tolist()


@kernel
def whole_arithmetic(a, b, out) -> None:
    out[0], out[1], out[2], out[3], out[4] = a + b, a - b, a * b, -a, ~a
    out[5], out[6], out[7], out[8], out[9] = a & b, a | b, a ^ b, a << (b & 15), a >> (b & 15)
    if b:
        out[10], out[11] = a // b, a % b
    out[12], out[13], out[14], out[15] = min(a, b, 1), max(a, b), abs(a), (a % 7 - 3) ** (b & 7)
    out[16], out[17], out[18], out[19] = a and b, a or b, not a, -2 <= a < b
    out[20], out[21], out[22] = (a > b) + (a != 0), (a, b) < (b, 0), (a, 1) == (b, 1)


@kernel
def real_arithmetic(a, b, out) -> None:
    out[0], out[1], out[2], out[3], out[4], out[5] = a + b, a * b - 1, -a, abs(a), min(a, b), max(a, b, 0)
    if b:
        out[6], out[7], out[8] = a / b, a // b, a % b
    out[9], out[10], out[11], out[12], out[13] = int(a), np.floor(a), np.ceil(a), np.rint(a), math.sqrt(abs(a))
    out[14], out[15], out[16], out[17] = np.float32(a), a <= b, np.isfinite(a), a if a > b else 1


@given(WHOLES, WHOLES)
def test_integers_round_and_compare_as_in_python(a, b):
    agrees(whole_arithmetic, a, b, dtype=np.int64)


@given(REALS, REALS | WHOLES)
def test_floats_do_too(a, b):
    agrees(real_arithmetic, a, b)


@subroutine
def split_at(values, bound):
    for index in range(len(values) - 1, -1, -2):
        if values[index] > bound:
            return True, Pair(index, values[index] / 2)
    return False, Pair(-1, 0)


@kernel
def control_flow(values, bound, out) -> float:
    total, best, steps = 0, Pair(0, 0), 0
    for value in values[min(len(values), 1) : 9]:
        if value == 3:
            continue
        # An integer that turns into a float on a later turn.
        total += value / 4 if value > bound else value
        while True:
            steps += 1
            if steps % 3 == 0 or (value < 0 and not steps & 1):
                break
        best = Pair(steps, total) if total > best.high else best
    for weight, cell in ((2, 0), (0.5, 1), (3, 2)):
        out[cell] = weight * total
    found, pair = split_at(values, bound)
    out[3], out[4], out[5], out[6], out[7], out[8] = found, *pair, best.low, best[1], (1, 2, 4, 8, 16, 32)[steps % 6]
    out[10:13] = steps
    out[14 : 14 + min(len(values), 4)] = values[:4]
    return total


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float32])
@given(st.lists(st.integers(-9, 9), max_size=12), st.integers(-9, 9))
def test_loops_branches_tuples_and_slices(dtype, values, bound):
    agrees(control_flow, np.array(values, dtype), bound)


@kernel
def shift_records(records, total) -> None:
    for index in range(1, len(records)):
        records[index - 1] = records[index]
        records[index - 1].cells[1] += records[index].flag
        total.sum += records[index].small


def test_records_are_read_written_and_copied_whole():
    records = np.array(
        [(1, True, (1, 2)), (-2, False, (3, 4)), (5, True, (5, 6))],
        [("small", "i2"), ("flag", "?"), ("cells", "f8", 2)],
    )
    total = np.zeros((), [("sum", "i8")])
    shift_records(records, total)
    assert (records["cells"].tolist(), records["small"].tolist(), total["sum"]) == (
        [[3, 4], [5, 7], [5, 6]],
        [-2, 5, 5],
        3,
    )


@kernel
def divided(a, b) -> int:
    return a // b + a % b


@pytest.mark.parametrize(("a", "b", "expected"), [(7, 0, 0), (-(2**63), -1, -(2**63))])
def test_no_division_traps(a, b, expected):
    assert divided(a, b) == expected


@kernel
def draw(start, out) -> None:
    seed(start)
    for index in range(out.shape[1]):
        out[0, index], out[1, index], out[2, index] = uniform(), below(6), normal()


def test_random_numbers_repeat_and_have_their_distributions():
    one, again, other = np.zeros((3, 3, 20_000))
    draw(1, one), draw(1, again), draw(2, other)
    assert (one == again).all() and (one != other).mean() > 0.9
    assert one.mean(axis=1) == pytest.approx([0.5, 2.5, 0], abs=0.03)
    assert one.var(axis=1) == pytest.approx([1 / 12, 35 / 12, 1], rel=0.04)
    assert abs(np.corrcoef(one[0, 1:], one[0, :-1])[0, 1]) < 0.03


def scaled(value) -> float:
    return SCALE * value


def test_blanks_are_filled_and_a_damaged_file_is_compiled_again():
    assert [Kernel(scaled).given(f"SCALE = {scale}")(3) for scale in (2, 0.5)] == [6, 1.5]
    files = list(cache.kernel_folder().glob("scaled-*.kernel"))
    for file in files:
        file.write_bytes(file.read_bytes()[:-9])
    assert len(files) >= 2
    assert Kernel(scaled).given("SCALE = 2")(4) == 8


def test_another_process_can_compile_ahead(monkeypatch):
    unique = Kernel(scaled).given(f"SCALE = {time.time_ns() % 2**40}")
    before = set(cache.kernel_folder().glob("scaled-*.kernel"))
    monkeypatch.setattr("dpframe.native.backend.machine_code", None)
    unique.compile_ahead(0)
    for _ in range(1200):
        if set(cache.kernel_folder().glob("scaled-*.kernel")) - before:
            break
        time.sleep(0.05)
    assert unique(0) == 0


@kernel
def makes_a_list(a) -> int:
    return [a][0]


@kernel
def sometimes_unset(a) -> int:
    if a:
        b = 1
    return b


@kernel
def takes_the_last(cells) -> float:
    return cells[-1]


@kernel
def forgets_an_argument(a) -> int:
    return split_at(a)


@pytest.mark.parametrize(
    ("faulty", "argument", "message"),
    [
        (makes_a_list, 1, r"the expression \[a\]"),
        (sometimes_unset, 1, "b is not set"),
        (takes_the_last, np.zeros(2), "an index that counts from the end"),
        (forgets_an_argument, 1, "split_at takes 2 arguments, got 1"),
    ],
)
def test_code_beyond_the_subset_is_refused_with_its_line(faulty, argument, message):
    with pytest.raises(Untranslatable, match=rf"{faulty.__wrapped__.__name__}, line \d+ cannot be compiled: {message}"):
        faulty(argument)


@pytest.mark.parametrize("dtype", [np.float16, np.complex128, object])
def test_an_array_of_another_type_is_refused(dtype):
    with pytest.raises(Untranslatable, match="an array of"):
        real_arithmetic(1, 2, np.zeros(24, dtype))


def test_a_kernel_must_say_what_it_returns():
    with pytest.raises(Untranslatable, match="annotated -> None, bool, int or float, got nothing"):
        kernel(split_at)


def test_a_plugins_kernel_follows_its_source_its_helpers_and_their_constants(tmp_path):
    def answer(body, helper, constant):
        path = tmp_path / f"{body}{helper}{constant}.py"
        path.write_text(f"C = {constant}\ndef g(x): return x {helper} C\ndef f(x) -> int: return g(x) {body} 1\n")
        return kernel(runpy.run_path(path)["f"])(10)

    versions = [("+", "+", 2), ("-", "+", 2), ("-", "-", 2), ("-", "-", 3)]
    assert [answer(*version) for version in versions] == [13, 11, 7, 6]


def test_a_kernel_inside_a_function_takes_that_functions_variables_and_is_compiled_once(monkeypatch):
    def times(factor):
        @vectorised_kernel
        def scale(table) -> None:
            cells = table.ravel()
            for index in range(len(cells)):
                cells[index] *= factor

        table = np.ones((7, 11), np.float32)
        scale(table)
        return table.sum()

    assert [times(2), times(3)] == [154, 231]
    monkeypatch.setattr("dpframe.native.backend.machine_code", None)
    assert times(2) == 154


class Scaled(Struct):
    def __init__(self, size):
        self.factor, self.cells = 2.5, np.arange(size)


@kernel
def scaled_cell(scaled, index) -> float:
    return scaled.factor * scaled.cells[index]


def test_a_kernel_reads_the_attributes_of_a_struct_and_of_a_changed_copy():
    scaled = Scaled(5)
    assert [scaled_cell(each, 4) for each in (scaled.replace(factor=3), scaled)] == [12, 10]


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="C-contiguous"):
        whole_arithmetic(1, 2, np.zeros(48, np.int64)[::2])


@subroutine
def reach(cells, case, index) -> int:
    if case == 0:
        return cells[0, index]
    if case == 1:
        cells[index, 0] = 1
    if case == 2:
        return len(cells[0, index:])
    if case == 3:
        return (1, 2, 3, 4, 5)[index]
    if case == 4:
        cells[0, :index] = cells[1, :5]
    if case == 5:
        add_lanes(cells[0], cells[1], index, 1)
    return 0


def reach_and_mark(cells, case, index) -> int:
    found = reach(cells, case, index)
    cells[1, 19] = 7
    return found


CHECKED = Kernel(reach_and_mark, checked=True)


@pytest.mark.parametrize(
    ("case", "last", "length", "code"),
    [
        (0, 19, 20, "cells[0, index]"),
        (1, 1, 2, "cells[index, 0]"),
        (2, 20, 20, "cells[0, index:]"),
        (3, 4, 5, "5)[index]"),
        (4, 5, 5, "cells[0, :index]"),
        (5, 4, 20, "add_lanes"),
    ],
)
def test_a_checked_kernel_ends_at_an_index_out_of_range_and_says_where(case, last, length, code):
    lines, first = inspect.getsourcelines(reach)
    where = f"test_native.reach, line {first + next(n for n, line in enumerate(lines) if code in line)}"
    cells, pythons = np.zeros((2, 2, 20), np.int32)
    with pytest.raises(IndexError, match=f"{where}: index {last + 1} is out of range for length {length}$"):
        CHECKED(cells, case, last + 1)
    with pytest.raises(IndexError, match=where):
        CHECKED(cells, case, -1)
    assert not cells.any()
    assert CHECKED(cells, case, last) == reach_and_mark(pythons, case, last)
    assert (cells == pythons).all()


def test_checked_code_is_cached_apart():
    cells = np.zeros((2, 20), np.int32)
    cells[1, 0] = 9
    assert Kernel(reach_and_mark, checked=False)(cells, 0, 20) == 9
    with pytest.raises(IndexError):
        Kernel(reach_and_mark, checked=True)(cells, 0, 20)
    assert Kernel(reach_and_mark, checked=False)(cells, 0, 20) == 9


@kernel
def local_arrays(x, out) -> float:
    powers = np.array([np.polyval((0.5, -1.0, 2.0, 3.0, 1.0), x + lane) for lane in range(20)], np.float64)
    lanes, pair = np.zeros(16, np.float64), np.array((x, 3), np.float32)
    add_lanes(lanes, powers[4:], 0, pair[1])
    out[:20], out[20] = powers, pair[0]
    return sum_lanes(lanes)


def test_arrays_on_the_stack_hold_what_numpys_do():
    agrees(local_arrays, 0.25)


@kernel
def elementary_functions(x, out) -> None:
    out[0], out[1], out[2] = elementary.exp(x), elementary.expm1(x), elementary.tanh(x)
    out[3], out[4] = elementary.softplus(x), elementary.normal_cdf(x)


def test_the_elementary_functions_agree_with_the_c_librarys():
    out = np.zeros(5)
    for x in (*np.linspace(-40, 40, 801), 1e-9, 600.0, -600.0, 1e300, -1e300, math.inf, -math.inf, math.nan):
        elementary_functions(x, out)
        with np.errstate(all="ignore"):
            wanted = [np.exp(x), np.expm1(x), np.tanh(x), np.logaddexp(x, 0), math.erfc(-x / math.sqrt(2)) / 2]
        assert out == pytest.approx(wanted, rel=1e-13, abs=2e-14, nan_ok=True), x


def meet(cells, index) -> None:
    fetch_add(cells, index, 1)
    while fresh(cells, 0) < 2:
        yield_core()


def test_threads_stop_waiting_for_one_whose_index_was_out_of_range():
    meeting, cells = Kernel(meet, checked=True), np.zeros(1, np.int64)
    with pytest.raises(IndexError, match="index 1 is out of range for length 1"):
        meeting.together([(cells, 0), (cells, 1)])
    assert cells.tolist() == [1]
