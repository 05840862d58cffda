"""The property that no dominator ends dearer than the state that it drops, and a tally of how well it was tested."""

import collections
import math
from collections.abc import Iterator

import attrs
import numpy as np

from dpframe.model.data.instance import Array
from dpframe.model.dominance import Pareto
from dpframe.model.hooks import Model
from dpframe.model.partials import dominates, path_of, spell_ending, spell_path
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.testing.oracle import Layer, StateSpace, dp_states, rng_for
from dpframe.testing.properties import close, verdicts
from dpframe.testing.trial import Violation

PAIRS = 8
"""Rivals to compare in a layer, for each move that the search may try from one."""
BLOCK = 1 << 16
EXCUSES = 8
"""Under a simplification, so many dominators of a block that end dearer are put to the checker."""


@attrs.define
class Tally:
    tested: int = 0
    """Dominations in which the dropped state can be completed, and all completions of the dominator are known."""
    decided: dict[str, int] = attrs.field(factory=dict)
    """For each variable of the rule: the instances in which it alone saved a state that ends better than its rival."""
    ignored: collections.Counter[str] = attrs.field(factory=collections.Counter)
    """For each other variable: the tested dominations in which it differed."""

    def doubtful(self) -> set[str]:
        """The variables that are in the rule to no effect so far, and those that are left out though they differ."""
        return {name for name, count in self.decided.items() if not count} | set(+self.ignored)

    def warnings(self) -> list[str]:
        if not self.tested:
            return ["no partial solution that can be completed was ever dominated, so the rule is untested"]
        idle = "never decided a domination: the rule does not need it"
        ignored = "differs between rivals and is not in the rule: it has no say in what follows"
        doubts = [f"{name} {idle}" for name, count in self.decided.items() if not count]
        doubts += [f"{name} {ignored}" for name in +self.ignored]
        return [f"{doubt}, or no instance made its limit bind" for doubt in doubts]


def dominance_is_sound(problem: Problem, most_moves: int, tally: Tally) -> None:
    model = Model(problem, Score())
    rule, space = model.rule, StateSpace(model, most_moves, rng_for(problem), merge=True)
    assert rule is not None
    entries = {name: model.vectors.get(name, [name]) for name in problem.state_variables()}
    named = {*rule.lower, *rule.higher, *rule.equal}
    lacking = {name: _without(rule, places) for name, places in entries.items() if places[0] in named}
    decided = set()
    for depth, layer in enumerate(space.layers[1:], 1):
        best, certain = space.endings[depth]
        for kept, dropped in _rivals(layer, certain, best < math.inf, rule.same_node, PAIRS * most_moves):
            ours, theirs = _sides(layer, kept, dropped)
            wins = dominates(rule, ours, theirs)
            tally.tested += int(wins.sum())
            for name in (name for name in entries if name not in lacking):
                differs = np.any([ours[entry] != theirs[entry] for entry in entries[name]], axis=0)
                tally.ignored[name] += int((wins & differs).sum())
            dearer = np.flatnonzero(best[kept] > best[dropped])
            dearer = dearer[~close(best[kept[dearer]], best[dropped[dearer]])]
            for pair in dearer[wins[dearer]][:EXCUSES]:
                if not (problem.simplification and _ends_as_well(problem, space, depth, kept[pair], dropped[pair])):
                    raise Violation(_unsound(problem, space, depth, kept[pair], dropped[pair]))
            ours, theirs = _sides(layer, kept[dearer], dropped[dearer])
            decided |= {name for name, rest in lacking.items() if dominates(rest, ours, theirs).any()}
    for name in lacking:
        tally.decided[name] = tally.decided.get(name, 0) + (name in decided)


def _without(rule: Pareto, entries: list[str]) -> Pareto:
    sides = ("lower", "higher", "equal")
    rest = {side: tuple(name for name in getattr(rule, side) if name not in entries) for side in sides}
    return Pareto(**rest, same_node=rule.same_node)


def _sides(layer: Layer, *rows: Array) -> Iterator[dict[str, Array]]:
    return ({name: column[each] for name, column in layer.columns.items()} for each in rows)


def _rivals(layer: Layer, certain: Array, ends: Array, same_node: bool, most: int) -> Iterator[tuple[Array, Array]]:
    """Pairs of a ``certain`` row and a rival that ``ends``, a block at a time. Beyond ``most``, an even share."""
    kept, dropped = np.flatnonzero(certain), np.flatnonzero(ends)
    if not len(kept) or not len(dropped):
        return
    states = dp_states(layer.actions, same_node=same_node)
    dropped = dropped[np.argsort(states[dropped], kind="stable")]
    first, last = (np.searchsorted(states[dropped], states[kept], side) for side in ("left", "right"))
    before = np.append(0, np.cumsum(last - first))
    stride = max(math.ceil(before[-1] / most), 1)
    for start in range(0, before[-1], stride * BLOCK):
        pairs = np.arange(start, min(start + stride * BLOCK, before[-1]), stride)
        owner = np.searchsorted(before, pairs, "right") - 1
        ours, theirs = kept[owner], dropped[first[owner] + pairs - before[owner]]
        yield ours[ours != theirs], theirs[ours != theirs]


def _ends_as_well(problem: Problem, space: StateSpace, depth: int, kept: int, dropped: int) -> bool:
    """Whether the checker lets the dominator take its rival's best completion, though the hooks do not offer it."""
    solution = np.append(space.layers[depth].actions[kept], space.completed(depth, dropped)[depth:])
    (cost,), rival = verdicts(problem, [solution], space.moves)[0], space.endings[depth][0][dropped]
    return bool(cost <= rival or close(cost, rival))


def _unsound(problem: Problem, space: StateSpace, depth: int, kept: int, dropped: int) -> str:
    layer, moves = space.layers[depth], space.moves
    paths = [path_of(layer.actions[row], moves) for row in (kept, dropped)]
    lines = [
        f"plugin {problem.name}, hook dominance_rule: it discards a partial solution that can end better",
        f"  kept       {space.spell(depth, kept)}\n  discarded  {space.spell(depth, dropped)}",
    ]
    rest = path_of(space.completed(depth, dropped), moves, closed=True).since(len(paths[1]) - 1)
    completion = f"The completion {spell_path(rest)}" if len(rest) > 1 else "The closing move"
    ours, theirs = space.endings[depth][0][[kept, dropped]]
    instead = "cannot be completed" if ours == math.inf else f"{spell_ending(ours)} at best"
    lines.append(f"  {completion} {spell_ending(theirs)} after the discarded one, but the kept one {instead}.")
    if paths[0][-1] != paths[1][-1]:
        lines.append("  They stand at different nodes, and are rivals because the rule has same_node=False.")
    return "\n".join(lines)
