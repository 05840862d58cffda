"""Reads a header or a cell by its words, in any case, order and joining."""

import collections
import functools
import re
from collections.abc import Iterable

import attrs

from dpframe_planner.tables.headers.lexicon import CONCEPTS
from dpframe_planner.tables.headers.units import SPELLINGS, Unit
from dpframe_planner.tables.headers.words import SHORT_BOUNDS, key, vocabulary, words

LONGEST = 80
"""More characters make no header."""

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ENDINGS = ("", "s", "es", "n", "en", "e")
"""Of plurals, and between the parts of a compound."""
_SHORT_PARTS = vocabulary("id nr no km kg lb tw m3 of in to at is de di до")
_ON_AN_AXIS = frozenset(["coordinate", "place", "depot", "from", "until"])


@functools.cache
def _lexicon() -> dict[str, frozenset[str]]:
    """The concepts of each word. A unit of mass has ``mass_unit``."""
    found = {spelling: {f"{unit.kind}_unit"} for spelling, unit in SPELLINGS.items()}
    found["m"].add("time_unit")
    for concept, spellings in CONCEPTS.items():
        for spelling in f"{spellings} {spellings.translate(_UMLAUTS)}".split():
            found.setdefault(key(spelling), set()).add(concept)
    return {word: frozenset(concepts) for word, concepts in found.items()}


@attrs.frozen
class Pattern:
    """Each of ``needs`` is the concept of some word, and every word has one of these or of ``allows``.

    Both are names of concepts with spaces between. A need may have alternatives, as in ``mass|volume``.
    """

    meaning: str
    needs: str
    allows: str = ""

    @functools.cached_property
    def concepts(self) -> frozenset[str]:
        return frozenset(f"filler {self.needs} {self.allows}".replace("|", " ").split())


@attrs.frozen
class Phrase:
    words: tuple[str, ...]
    concepts: tuple[frozenset[str], ...]
    """For each word; none if it is unknown."""

    def has(self, concepts: str) -> bool:
        """Whether a word has any of these, which spaces or ``|`` divide."""
        wanted = concepts.replace("|", " ").split()
        return any(not own.isdisjoint(wanted) for own in self.concepts)

    def without(self, concepts: str) -> tuple[str, ...]:
        """The words that have none of these."""
        unwanted = ["filler", *concepts.split()]
        return tuple(word for word, own in zip(self.words, self.concepts, strict=True) if own.isdisjoint(unwanted))

    def is_only(self, concepts: str) -> bool:
        return self.has(concepts) and not self.without(concepts)

    def suggests(self, pattern: Pattern) -> bool:
        """Whether it has what the pattern needs, each in a word of its own."""
        needs = [need.split("|") for need in pattern.needs.split()]
        telling = [own for own in self.concepts if any(not own.isdisjoint(need) for need in needs)]
        return len(telling) >= len(needs) and all(any(not own.isdisjoint(need) for own in telling) for need in needs)

    def first_fit(self, patterns: Iterable[Pattern]) -> Pattern | None:
        allowed = (each for each in patterns if all(own & each.concepts for own in self.concepts))
        return next(filter(self.suggests, allowed), None)

    def unit(self, allowed: frozenset[str] | None = None) -> Unit | None:
        """The last among the words, of any kind or of those ``allowed``. A day only says how often, and a single
        letter is a unit only at the end."""
        for place, (word, own) in reversed(list(enumerate(zip(self.words, self.concepts, strict=True)))):
            counts = "day" not in own and (len(word) > 1 or 0 < place == len(self.words) - 1)
            if word in SPELLINGS and counts and any(each.endswith("_unit") for each in own & (allowed or own)):
                return SPELLINGS[word]
        return None


@functools.lru_cache(maxsize=4096)
def header_phrase(header: str) -> Phrase:
    """A header may also abbreviate or inflect its words."""
    return _of([part for word in phrase(header).words for part in _completed(word)])


@functools.lru_cache(maxsize=4096)
def phrase(text: str) -> Phrase:
    if len(text) > LONGEST:
        return Phrase((text,), (frozenset(),))
    return _of([part for word in _rejoined(words(re.sub("[€$£¥]", " eur ", text))) for part in _parts(word)])


def _of(parts: list[str]) -> Phrase:
    concepts = [_lexicon().get(part, frozenset()) for part in parts]
    # It is the minutes in "Min. per stop", and the minimum before anything else.
    if len(parts) > 1 and parts[0] == "min" and not all(own & {"filler", "stop", "service"} for own in concepts[1:]):
        concepts[0] = frozenset(["restriction"])
    # Before another word, "second" is no unit.
    if len(parts) > 1 and parts[0] == "second":
        concepts[0] = frozenset(["second"])
    if len(parts) > 1 and parts[-1] in SHORT_BOUNDS:
        concepts[-1] |= {"from" if SHORT_BOUNDS[parts[-1]] == "earliest" else "until"}
    return Phrase(tuple(parts), tuple(concepts))


def _completed(word: str) -> tuple[str, ...]:
    """The known word that ``laadverm`` or ``frigorifica`` stands for. Or else the known end of a compound, after
    the rest."""
    if word in _lexicon():
        return (word,)
    longer = [each for each in _lexicon() if each.startswith(word)] if len(word) > 3 and word.isalpha() else []
    if longer:
        ((concept, count),) = collections.Counter(own for each in longer for own in _lexicon()[each]).most_common(1)
        shortest = min((each for each in longer if concept in _lexicon()[each]), key=len)
        if 3 * count >= 2 * len(longer) and 5 * len(word) >= 2 * len(shortest):
            return (shortest,)
    stem = word.removesuffix("s").rstrip("aeio")
    inflected = (stem + vowel for vowel in ("", *"aeio") if len(stem) > 5)
    if known := next((each for each in inflected if each in _lexicon()), None):
        return (known,)
    cuts = (cut for cut in range(4, len(word) - 3) if word[cut:] in _lexicon() and word[:cut] not in _lexicon())
    return next(((word[:cut], word[cut:]) for cut in cuts), (word,))


def _rejoined(parts: list[str]) -> list[str]:
    """``pick up`` is one word, and so are ``short tons``."""
    joined, start = [], 0
    while start < len(parts):
        end = next((end for end in (start + 3, start + 2) if "".join(parts[start:end]) in _lexicon()), start + 1)
        joined.append("".join(parts[start:end]))
        start = end
    return joined


def _parts(word: str) -> tuple[str, ...]:
    """The fewest known words that make it up, or else the word itself."""
    lexicon = _lexicon()
    if word in lexicon:
        return (word,)
    if numbered := re.fullmatch(r"(\D+)(\d)(\D*)", word):
        return _compound(word) or (*_parts(numbered[1]), numbered[2], *(_parts(numbered[3]) if numbered[3] else ()))
    for axis, rest in ((word[0], word[1:]), (word[-1], word[:-1])):
        if axis in "xy" and not _ON_AN_AXIS.isdisjoint(lexicon.get(rest, ())):
            return axis, rest
    return _compound(word) or (word,)


def _compound(word: str) -> tuple[str, ...]:
    """Among as few parts, the longer ones win: ``notes`` is ``note`` and not ``not``."""
    best = {0: tuple[str, ...]()}
    for start in range(len(word)):
        if start not in best:
            continue
        for end in range(start + 1, len(word) + 1):
            part = word[start:end]
            if _may_be_part(part, outer=start == 0 or end == len(word)):
                endings = _ENDINGS if len(part) > 3 else _ENDINGS[: len(part) - 1]
                for reach in {end, *(end + len(ending) for ending in endings if word.startswith(ending, end))}:
                    rivals = filter(None, [best.get(reach), (*best[start], part)])
                    best[reach] = min(rivals, key=lambda parts: (len(parts), -sum(map(len, parts))))
    return best.get(len(word), ())


def _may_be_part(part: str, *, outer: bool) -> bool:
    """A filler only links other parts, or ``program`` would be grams."""
    if (concepts := _lexicon().get(part)) is None or (outer and concepts == {"filler"} and part != "is"):
        return False
    return len(part) > 2 or part in _SHORT_PARTS or part[0] > "\u2e80"
