"""The loop of the compiled engine. This text is appended to each problem's lowered hooks, and compiled with them.

``tables`` holds the hooks' arrays and numbers. ``state`` is the tuple of a partial solution's cost and variables.
``group`` is (tables, layout, guide, work, visited set, losses of potential), for the parents that share that set.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import int64, uint64

from dpframe.engines.compiled.intrinsics import as_bits, as_float, barrier, fetch_add, fresh, lowest_bit
from dpframe.engines.compiled.queries import NOWHERE, Seen
from dpframe.engines.compiled.selection import adopt, before, mix, select, shrink
from dpframe.engines.compiled.workspace import (
    ARRIVED,
    BASE,
    BEST,
    BEST_COST,
    CUT,
    EXHAUSTIVE,
    GO_ON,
    GROUPS,
    HALT,
    LINK,
    NEXT_GROUP,
    OUTDONE,
    OUTRANKED,
    RANK,
    STATE,
    STRANDED,
    TIE,
    VERDICT,
    Workspace,
)
from dpframe.engines.part import END, Guide, Layout
from dpframe.model.instance import Array
from dpframe.runtime.compiler import inline, kernel, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.lowered import (
        COLUMNS,
        DOMINANCE,
        INHERIT,
        MEMORYLESS,
        SEPARABLE,
        VIA_DEPOT,
        advance,
        alike,
        dominates,
        estimate,
        initial,
        load,
        plus_cost,
        precedes,
        store,
    )

CHUNK = 48
"""Groups that a thread takes at a time."""
TOLERANCE = 1e-11
ONE = np.uint64(1)


@inline
def _seen(layout: Layout, bits: Array, control: Array, added: int) -> Seen:
    """The visited set ``bits`` and the node ``added``."""
    return Seen(bits, layout.owner, layout.position, control, int64(added), NOWHERE, 0, 0)


@subroutine
def _walk(
    tables: Any, layout: Layout, bits: Array, control: Array, state: Any, node: int, entry: int, skip: int
) -> Any:
    """Follow the path of an entry, or of the fixed end, after its first ``skip`` actions: (feasible, state)."""
    begin, end = int64(layout.bounds[entry]), int64(layout.bounds[entry + 1])
    owner = min(entry, layout.twin[entry]) if entry < len(layout.twin) else END
    for index in range(begin + skip, end):
        # A twin's path follows its owner's, so the two mirror each other about `begin`.
        low, high = (2 * begin - index, begin) if 0 < owner < entry else (begin, index)
        seen = Seen(bits, layout.owner, layout.position, control, 0, int64(owner), low, high)
        target = int64(layout.path[index] >> 1)
        feasible, state = advance(tables, seen, state, node, target, VIA_DEPOT and layout.path[index] & 1 != 0)
        if not feasible:
            return False, state
        node = target
    return True, state


@inline
def _rest_of_chain(tables: Any, layout: Layout, work: Workspace, bits: Array, state: Any, entry: int) -> Any:
    node = int64(layout.path[layout.bounds[entry]] >> 1)
    if MEMORYLESS:
        return work.chain_cost[entry, 1] != 0, plus_cost(state, work.chain_cost, entry)
    return _walk(tables, layout, bits, work.control, state, node, entry, 1)


@inline
def _origin(work: Workspace, parent: int) -> Any:
    """The entry at which a state of the beam stands."""
    return uint64((work.beam[uint64(parent), LINK] & 0xFFFF) >> 1)


@inline
def _try_move(group: Any, parent: int, entry: int, via: bool) -> Any:
    """Move from a state of the beam to the first node of an entry: (feasible, state, base, rank)."""
    tables, layout, guide, work, bits, loss = group
    origin, target = _origin(work, parent), uint64(entry)
    node, to = int64(layout.last[origin]), int64(layout.first[target])
    feasible, state = advance(
        tables, _seen(layout, bits, work.control, 0), load(work.beam, parent, STATE), node, to, via
    )
    if via:
        leave = guide.leave[origin]
        heat = guide.enter[target] * (leave * guide.via_product + guide.via_sum) + leave * guide.via_sum
    else:
        heat = np.float64(guide.heat[origin, target])
    change = (guide.loss_weight * loss[target] - guide.price[target]) - guide.heat_weight * heat
    base = as_float(work.beam[uint64(parent), BASE]) + change
    seen = _seen(layout, bits, work.control, to)
    return feasible, state, base, estimate(tables, seen, state, to, base + guide.cost_weight * state[0])


@inline
def _update_loss(guide: Guide, loss: Array, previous: Array, bits: Array) -> None:
    """Turn the losses of potential for the visited set ``previous`` into those for ``bits``: a row for each change."""
    for word in range(len(bits) - 1):
        gained, lost = bits[word] & ~previous[word], previous[word] & ~bits[word]
        previous[word] = bits[word]
        while gained:
            row = guide.pairs[uint64(64 * word + lowest_bit(gained))]
            for entry in range(len(row)):
                loss[entry] -= row[entry]
            gained &= gained - ONE
        while lost:
            row = guide.pairs[uint64(64 * word + lowest_bit(lost))]
            for entry in range(len(row)):
                loss[entry] += row[entry]
            lost &= lost - ONE


@inline
def _probe(group: Any, first: int, end: int, entry: int, rivals: Array) -> tuple[int, int]:
    """Try every parent on one move via the depot, and flag those that are sure to lose on all such moves.

    Returns the best ranked parent and the cheapest, or -1. Near ties are left to the exact comparison.
    """
    guide, work = group[2], group[3]
    leader, cheapest, best_rank, best = -1, -1, math.inf, initial(group[0])
    for parent in range(first, end):
        feasible, state, _, rank = _try_move(group, parent, entry, True)
        store(rivals, parent - first, STATE, state)
        rivals[uint64(parent - first), RANK] = as_bits(rank if feasible else -math.inf)
        leader, best_rank = (parent, rank) if feasible & (rank < best_rank) else (leader, best_rank)
        cheapest, best = (parent, state) if feasible & ((cheapest < 0) | (state[0] < best[0])) else (cheapest, best)
    if leader < 0:
        return -1, -1
    # A parent may only be dropped if the score that it would pass on reaches the same heir from the leader.
    covered = not INHERIT or alike(load(rivals, leader - first, STATE), best)
    best_rank, dearer = best_rank + TOLERANCE * (1 + abs(best_rank)), best[0] + TOLERANCE * abs(best[0])
    # The paper's product of two heats is the one term of the rank that does not split.
    leave, sway = guide.leave[_origin(work, leader)], abs(guide.heat_weight * guide.via_product) * guide.hottest_entry
    for parent in range(first, end):
        state, rank = load(rivals, parent - first, STATE), as_float(rivals[uint64(parent - first), RANK])
        outranked = rank > best_rank + sway * abs(guide.leave[_origin(work, parent)] - leave)
        outdone = covered & (outranked if INHERIT else rank > -math.inf) & alike(state, best) & (state[0] > dearer)
        work.flags[uint64(parent)] |= OUTRANKED * outranked + OUTDONE * outdone
    return leader, cheapest


@inline
def _scan(group: Any, parent: int, word: int, moves: Any, via: bool, lenient: bool, cut: float) -> Any:
    """Those of 64 ``moves`` that are within the cut-off, and feasible unless ``lenient``. No stores, no branches."""
    hits = uint64(0)
    while moves:
        bit = lowest_bit(moves)
        feasible, _, _, rank = _try_move(group, parent, 64 * word + bit, via)
        hits |= uint64((feasible | lenient) & (rank <= cut)) << uint64(bit)
        moves &= moves - ONE
    return hits


@inline
def _add_rival(group: Any, parent: int, entry: int, via: bool, rivals: Array, count: int) -> int:
    tables, layout, guide, work, bits, _ = group
    feasible, state, base, rank = _try_move(group, parent, entry, via)
    if layout.first[uint64(entry)] != layout.last[uint64(entry)] and feasible:
        feasible, state = _rest_of_chain(tables, layout, work, bits, state, entry)
        base -= guide.inside[entry]
        owner = int64(min(entry, layout.twin[entry]))
        seen = Seen(bits, layout.owner, layout.position, work.control, 0, owner, 0, len(layout.path))
        # A chain ranks no better than its first node, which is all that the scan has looked at.
        rank = max(rank, estimate(tables, seen, state, int64(layout.last[entry]), base + guide.cost_weight * state[0]))
    row, choice = uint64(count), 2 * entry + via
    rivals[row, RANK], rivals[row, BASE] = as_bits(rank), as_bits(base)
    rivals[row, TIE], rivals[row, LINK] = mix(work.beam[uint64(parent), TIE] + choice), parent << 16 | choice
    store(rivals, count, STATE, state)
    return count + bool(feasible)


@inline
def _copy(source: Array, row: int, target: Array, place: int) -> None:
    for column in range(COLUMNS):
        target[uint64(place), column] = source[uint64(row), column]


@inline
def _collapse(work: Workspace, thread: int, rivals: Array, count: int, cut: float) -> float:
    """Move the undominated rivals within the cut-off to the pool. Returns the cut-off, which may have tightened.

    The first rival in lexicographic order is undominated; it removes those that it dominates, and so on.
    """
    pool = work.pool[thread]
    while count:
        best = count - 1
        champion, rank, tie = load(rivals, best, STATE), as_float(rivals[uint64(best), RANK]), rivals[uint64(best), TIE]
        for row in range(count - 1 if DOMINANCE else 0):
            state, its_rank, its_tie = load(rivals, row, STATE), as_float(rivals[row, RANK]), rivals[row, TIE]
            if precedes(state, champion, before(its_rank, its_tie, rank, tie)):
                best, champion, rank, tie = row, state, its_rank, its_tie
        size = uint64(work.counts[thread, 0])
        _copy(rivals, best, pool, size)
        inherited, left, hopeful = rank, count - 1, not DOMINANCE
        if DOMINANCE:
            left = 0
            for row in range(count):
                its_rank = as_float(rivals[row, RANK])
                beaten = dominates(champion, load(rivals, row, STATE)) | (row == best)
                inherited = min(inherited, its_rank if beaten and INHERIT else inherited)
                hopeful |= (not beaten) & (its_rank <= cut)
                _copy(rivals, row, rivals, left)
                left += not beaten
        if INHERIT:
            pool[size, RANK], pool[size, BASE] = (
                as_bits(inherited),
                as_bits(as_float(pool[size, BASE]) + (inherited - rank)),
            )
        work.counts[thread, 0] += inherited <= cut
        if work.counts[thread, 0] == len(pool):
            cut = shrink(work, thread)
        count = left if hopeful else 0
    return cut


@subroutine
def _expand(tables: Any, layout: Layout, guide: Guide, work: Workspace, step: int, thread: int, stop: Array) -> None:
    """Fill one thread's pool with the undominated candidates of its share of the groups."""
    sets, loss, rivals, cut = work.sets[step & 1], work.loss[thread], work.rivals[thread], as_float(work.control[CUT])
    words, groups, flags, adjacent = sets.shape[1] - 1, work.control[GROUPS], work.flags, guide.adjacent
    # From the depot itself, every move counts as one via the depot.
    direct = not (VIA_DEPOT and step == 0 and layout.last[0] == 0)
    work.counts[thread, 0] = work.counts[thread, 1] = 0
    number = chunk_end = 0
    while True:
        if number == chunk_end:
            number = fetch_add(work.control, NEXT_GROUP, CHUNK)
            chunk_end = number + CHUNK
        if number >= groups or fresh(stop, 0):
            return
        bits, first, end = sets[uint64(number)], int64(work.starts[number]), int64(work.starts[number + 1])
        group, number = (tables, layout, guide, work, bits, loss), number + 1
        if len(guide.pairs):
            _update_loss(guide, loss, work.loss_set[thread], bits)
        for parent in range(first, end):
            open_moves = uint64(0)
            for word in range(words):
                open_moves |= adjacent[_origin(work, parent), word] & ~bits[word]
            flags[uint64(parent)] = STRANDED * (not open_moves)
        leader = cheapest = -1
        if SEPARABLE and end - first > 1:
            word = 0
            while not ~bits[word]:
                word += 1
            leader, cheapest = _probe(group, first, end, 64 * word + lowest_bit(~bits[word]), rivals)

        for word in range(words):
            # First find the entries that some move reaches within the cut-off, which few of the moves do.
            free, reached = ~bits[word], uint64(0)
            for parent in range(first, end):
                moves = free if flags[uint64(parent)] & STRANDED else free & adjacent[_origin(work, parent), word]
                if direct:
                    reached |= _scan(group, parent, word, moves & ~reached, False, False, cut)
                if VIA_DEPOT and not flags[uint64(parent)] & OUTRANKED:
                    reached |= _scan(group, parent, word, free & ~reached, True, parent == leader, cut)
            # Then collapse all moves to each of them, since one beyond the cut-off may still dominate.
            while reached:
                bit, count, spared = lowest_bit(reached), 0, OUTDONE
                entry, reached = 64 * word + bit, reached & (reached - ONE)
                parent = first
                while VIA_DEPOT and parent < end:
                    if not flags[uint64(parent)] & spared:
                        count, held = _add_rival(group, parent, entry, True, rivals, count), count
                        if count == held and spared and (parent == cheapest) | (parent == leader):
                            # The probe's verdict rested on this move, so start again with all parents.
                            parent, count, spared = first - 1, 0, 0
                    parent += 1
                for parent in range(first, end if direct else first):
                    if (flags[uint64(parent)] & STRANDED != 0) | (
                        adjacent[_origin(work, parent), word] >> uint64(bit) & ONE != 0
                    ):
                        count = _add_rival(group, parent, entry, False, rivals, count)
                cut = _collapse(work, thread, rivals, count, cut)


@subroutine
def _begin(tables: Any, layout: Layout, guide: Guide, work: Workspace) -> None:
    """Make the beam the one state at the end of the fixed start."""
    entries, bits, control = len(layout.twin), work.sets[0, 0], work.control
    for word in range(len(bits)):
        bits[word] = 0
    # Entry 0 and the bits past the last entry count as visited, so that no move leads there.
    bits[0] = 1
    if entries & 63:
        bits[entries >> 6] |= ~uint64(0) << uint64(entries & 63)
    for thread in range(len(work.loss)):
        for entry in range(entries):
            work.loss[thread, entry] = guide.loss[entry]
        for word in range(len(bits)):
            work.loss_set[thread, word] = bits[word]
    feasible, state = _walk(tables, layout, bits, control, initial(tables), 0, 0, 0)
    store(work.beam, 0, STATE, state)
    work.beam[0, BASE], work.beam[0, TIE], work.beam[0, LINK] = as_bits(guide.start), 0, 0
    work.starts[0], work.starts[1], work.group_of[0] = 0, 1, 0
    control[GROUPS], control[CUT], control[EXHAUSTIVE], control[BEST] = feasible, as_bits(math.inf), 1, -1
    for entry in range(1, entries + 1 if MEMORYLESS else 0):
        if layout.bounds[entry] < layout.bounds[entry + 1]:
            node = int64(layout.path[layout.bounds[entry]] >> 1)
            work.chain_cost[entry, 1], state = _walk(tables, layout, bits, control, initial(tables), node, entry, 1)
            store(work.chain_cost, entry, 0, state)


@subroutine
def _close(tables: Any, layout: Layout, work: Workspace) -> None:
    """Take each state of the last layer through the fixed end and back to node 0, and backtrack from the cheapest."""
    entries, bits, control = len(layout.twin), work.sets[layout.steps & 1, 0], work.control
    begin, end = layout.bounds[entries], layout.bounds[entries + 1]
    everything = Seen(bits, layout.owner, layout.position, control, 0, int64(END), 0, len(layout.path))
    best, cheapest, tie = -1, initial(tables)[0], 0
    for row in range(work.widths[layout.steps - 1]):
        node = int64(layout.last[_origin(work, row)])
        feasible, state = True, load(work.beam, row, STATE)
        if begin < end:
            to, via = int64(layout.path[begin] >> 1), VIA_DEPOT and layout.path[begin] & 1 != 0
            feasible, state = advance(tables, _seen(layout, bits, control, 0), state, node, to, via)
            if feasible:
                feasible, state = _rest_of_chain(tables, layout, work, bits, state, entries)
            node = int64(layout.path[end - 1] >> 1)
        if feasible:
            feasible, state = advance(tables, everything, state, node, 0, False)
        if feasible and (best < 0 or before(state[0], work.beam[row, TIE], cheapest, tie)):
            best, cheapest, tie = row, state[0], work.beam[row, TIE]
    control[BEST], control[BEST_COST] = best, as_bits(np.float64(cheapest))
    for step in range(layout.steps - 1, -1 if best >= 0 else layout.steps, -1):
        work.choices_made[step], best = work.choices[step, best], work.parents[step, best]


@kernel
def search(tables: Any, layout: Layout, guide: Guide, work: Workspace, thread: int, stop: Array) -> None:
    """The paper's loop. Every thread runs it, and they meet at the barriers."""
    control, threads = work.control, len(work.pool)
    if thread == 0:
        _begin(tables, layout, guide, work)
    step, attempt = 0, 0
    while step < layout.steps:
        barrier(control, ARRIVED, threads)
        _expand(tables, layout, guide, work, step, thread, stop)
        barrier(control, ARRIVED, threads)
        if thread == 0:
            select(work, layout.twin, step, attempt, stop)
        barrier(control, ARRIVED, threads)
        verdict = fresh(control, VERDICT)
        if verdict == HALT:
            return
        attempt += 1
        if verdict == GO_ON:
            adopt(work, step, thread)
            step, attempt = step + 1, 0
    barrier(control, ARRIVED, threads)
    if thread == 0:
        _close(tables, layout, work)


@kernel
def replay(tables: Any, actions: Array, scratch: Array, control: Array, progress: Array) -> float:
    """See ``Engine.replay``. ``scratch`` is (2, n) zeros."""
    owner, position, bits = scratch[0], scratch[1], control.view(np.uint64)
    for index in range(len(actions)):
        position[actions[index] >> 1] = index
    state, node = initial(tables), int64(0)
    for index in range(len(actions) + 1):
        action = actions[index] if index < len(actions) else 0
        to = int64(action >> 1)
        seen = Seen(bits, owner, position, control, 0, 0, 0, index)
        feasible, state = advance(tables, seen, state, node, to, VIA_DEPOT and action & 1 != 0)
        if not feasible:
            return math.inf
        seen = Seen(bits, owner, position, control, 0, 0, 0, index + 1)
        progress[0, index], progress[1, index], node = (
            state[0],
            estimate(tables, seen, state, to, 0.0) if to else 0.0,
            to,
        )
    return np.float64(state[0])


@kernel
def dive(tables: Any, actions: Array, scratch: Array, control: Array) -> bool:
    """See ``Engine.dive``. ``scratch`` is (2, n) zeros."""
    owner, position, bits = scratch[0], scratch[1], control.view(np.uint64)
    for to in range(len(position)):
        position[to] = len(position)
    state, node = initial(tables), int64(0)
    for index in range(len(actions)):
        seen, chosen, cheapest = Seen(bits, owner, position, control, 0, 0, 0, index), -1, state
        for action in range(2, 2 * len(position)):
            via = action & 1 != 0
            if position[action >> 1] > index and (index > 0 or via if VIA_DEPOT else not via):
                feasible, after = advance(tables, seen, state, node, action >> 1, via)
                if feasible and (chosen < 0 or after[0] < cheapest[0]):
                    chosen, cheapest = action, after
        if chosen < 0:
            return False
        actions[index], state, node = chosen, cheapest, chosen >> 1
        position[node] = index
    return True
