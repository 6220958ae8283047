"""One column name to its parts: quantity, phase, order, statistic and unit."""

import re
from dataclasses import dataclass, field

from meters.readers.channels import LINES, PHASES, Channel, parse_channel
from meters.readers.names import vocabulary as v
from meters.readers.names.units import Unit, parse_unit
from meters.readers.names.words import is_known, is_number, split_name
from meters.readers.part import quoted

_BY_UNIT = {"V": "U", "A": "I", "W": "P", "var": "Q", "VA": "S", "Hz": "f"}
_WITH_RMS = ("vrms", "veff", "arms", "aeff")
_NAMING = {*v.SYMBOLS, *_WITH_RMS, "power", "kw", "kva", "kvar"}
_NATIVE_CASE = {"thdu": "THDU", "thdi": "THDI", "pst": "Pst", "plt": "Plt"}


class UnclearNameError(Exception):
    """A name cannot be read safely. The message is the reason that the user is given."""


@dataclass(frozen=True)
class Dialect:
    """How a table writes its phases, which settles what ``A``, ``AN``, ``VA`` and ``S`` mean in it."""

    abc: bool = False
    abc_in_brackets: bool = False
    an_bn_cn: bool = False
    va_vb_vc: bool = False
    rst: bool = False


@dataclass
class Meaning:
    # A native quantity, or THD when the name does not say of what.
    quantity: str = ""
    phase: str = ""
    order: int | None = None
    statistic: str = ""
    unit: Unit | None = None
    angle: bool = False
    # How the phase is written: "word" (L1, AN, total), "letter" or "number".
    style: str = ""
    # A value at one instant, or a quantity told only by its unit: any other column for the channel is better.
    weak: bool = False
    native: Channel | None = None


@dataclass
class _Parts:
    quantities: list[str] = field(default_factory=list)
    phases: list[tuple[str, str]] = field(default_factory=list)
    orders: set[int] = field(default_factory=set)
    numbers: list[int] = field(default_factory=list)
    statistics: set[str] = field(default_factory=set)
    qualifiers: set[str] = field(default_factory=set)
    units: set[Unit] = field(default_factory=set)
    letters_a: int = 0


def meaning_of(name: str, dialect: Dialect) -> Meaning:
    words, units = split_name(name)
    native = _native_channel(name)
    if native and len(units) <= 1:
        unit = units[0] if units else None
        return Meaning(native.quantity, native.phase, native.order, unit=unit, style="word", native=native)
    if words == ("d", "t") and not units:
        raise UnclearNameError("this may be a time step, not distortion power")
    parts = _collect(words, dialect)
    parts.units.update(units)
    _settle_letter_a(parts, dialect)
    if len(parts.units) > 1:
        raise UnclearNameError("the name gives two units")
    meaning = Meaning(unit=next(iter(parts.units), None), weak="sample" in parts.qualifiers)
    if meaning.unit and meaning.unit.base == "Wh":
        raise UnclearNameError(v.REFUSED["energy"])
    _settle_quantity(parts, meaning)
    _settle_order(parts, meaning)
    _settle_phase(parts, meaning)
    if len(parts.statistics) > 1:
        raise UnclearNameError("the name gives two statistics")
    meaning.statistic = next(iter(parts.statistics), "")
    if "half-cycle" in parts.qualifiers and meaning.statistic not in ("min", "max"):
        raise UnclearNameError("a half-cycle value, not the interval's")
    return meaning


def _native_channel(name: str) -> Channel | None:
    """The channel for a native name in any letter case, with any separators and perhaps a unit."""
    bare = re.sub(r"[\[(]([^\[\]()]*)[\])]", lambda found: "" if parse_unit(found[1]) else found[0], name)
    first, *rest = re.split(r"[\s_.-]+", bare.strip(" _'\"#").lower())
    first = first if first in ("phi", "f", "unbalance", "flag") else _NATIVE_CASE.get(first, first.upper())
    return parse_channel("_".join([first, *(w.upper() if re.fullmatch(r"l\d+|n", w) else w for w in rest)]))


def _collect(words: tuple[str, ...], dialect: Dialect) -> _Parts:
    for word in words:
        if word in v.REFUSED:
            raise UnclearNameError(v.REFUSED[word])
    for word in words:
        if not is_known(word):
            raise UnclearNameError(f"the word {quoted(word)} is not understood")
    parts, queue = _Parts(), list(words)
    named = any(word in _NAMING or v.QUANTITIES.get(word, "THD") != "THD" for word in words)
    while queue:
        word = queue.pop(0)
        number = int(queue[0]) if queue and is_number(queue[0]) else None
        qualifier = v.QUALIFIERS.get(word)
        if number is not None and qualifier == "harmonic":
            parts.orders.add(int(queue.pop(0)))
            parts.qualifiers.add(qualifier)
            if queue and is_number(queue[0]):
                raise UnclearNameError("of two numbers in a row, either may be the order")
        elif number is not None and word in v.JOINING_WORDS:
            raise UnclearNameError(f"the word {quoted(word)} is not understood")
        elif number in v.NUMBERED_PHASES and (word == "l" or qualifier == "phase"):
            parts.phases.append((v.NUMBERED_PHASES[int(queue.pop(0))], "word"))
        elif word == "i" and queue[:1] == ["h"] and (parts.quantities or parts.letters_a):
            raise UnclearNameError(v.REFUSED["interharmonic"])
        elif word == "an" and not named and not dialect.an_bn_cn:
            parts.quantities.append("I")
            parts.phases.append(("N", "word"))
        elif word == "va" and dialect.va_vb_vc and not {"S"} & set(parts.quantities) and not parts.phases:
            queue[:0] = ["v", "a"]
        elif word == "st" and not dialect.rst:
            queue[:0] = ["s", "t"]
        elif dialect.rst and word in v.RST_PHASES and (word != "s" or _names_more(words)):
            parts.phases.append((v.RST_PHASES[word], "letter"))
        elif word == "v" and not queue and "U" in parts.quantities:
            parts.units.add(Unit("V"))
        else:
            _add_word(parts, word)
    return parts


def _names_more(words: tuple[str, ...]) -> bool:
    """Whether an S among the words is a phase: it follows something, and no other phase is named."""
    return words[0] != "s" and not any(word in v.PHASE_WORDS or word in ("r", "t") for word in words)


def _add_word(parts: _Parts, word: str) -> None:
    if is_number(word):
        parts.numbers.append(int(word))
    elif word == "a":
        parts.letters_a += 1
    elif word in v.LETTER_PHASES:
        parts.phases.append((v.LETTER_PHASES[word], "letter"))
    elif word in v.PHASE_WORDS or word == "t":
        parts.phases.append((v.PHASE_WORDS.get(word, "total"), "word"))
    elif word in v.SYMBOLS or word in v.QUANTITIES:
        parts.quantities.append(v.SYMBOLS.get(word) or v.QUANTITIES[word])
    elif word in v.QUALIFIERS:
        parts.qualifiers.add(v.QUALIFIERS[word])
    elif word in v.STATISTICS:
        parts.statistics.add(v.STATISTICS[word])
    elif word in _WITH_RMS:
        _add_word(parts, word[0])
    elif unit := parse_unit(word):
        parts.units.add(unit)
    elif word not in v.FILLERS and word not in v.JOINING_WORDS:
        raise UnclearNameError(f"the word {quoted(word)} is not understood")


def _settle_letter_a(parts: _Parts, dialect: Dialect) -> None:
    """The letter A is a phase, the symbol for current, or the ampere."""
    others = bool(
        set(parts.quantities) - {"I", "THD", "unbalance"}
        or parts.qualifiers & {"power", "phi"}
        or any(unit.base in ("V", "W", "var", "VA") for unit in parts.units)
    )
    bracketed = Unit("A") in parts.units
    if (
        bracketed
        and not parts.phases
        and not parts.numbers
        and not parts.letters_a
        and dialect.abc_in_brackets
    ):
        parts.phases.append(("L1", "letter"))
        if others or len(parts.units) > 1:
            parts.units.remove(Unit("A"))
    for remaining in range(parts.letters_a, 0, -1):
        placed = bool(parts.phases or parts.numbers)
        if others:
            parts.phases.insert(0, ("L1", "letter"))
        elif "I" not in parts.quantities and (placed or remaining > 1 or not dialect.abc):
            parts.quantities.append("I")
        elif placed:
            parts.units.add(Unit("A"))
        else:
            parts.phases.append(("L1", "letter"))


def _settle_quantity(parts: _Parts, meaning: Meaning) -> None:
    found, words = set(parts.quantities), parts.qualifiers
    base = meaning.unit.base if meaning.unit else ""
    if "distortion" in words:
        if "power" in words and "factor" not in words:
            found = found - {"Q"} | {"D"}
        elif "harmonic" in words and not parts.orders and ("total", "word") in parts.phases:
            found.add("THD")
            parts.phases.remove(("total", "word"))
            words.remove("harmonic")
        else:
            raise UnclearNameError("the kind of distortion is not clear")
    if "factor" in words:
        if not ("power" in words or found & {"DPF", "unbalance"}):
            raise UnclearNameError(v.REFUSED["tan"])
        found |= set() if "unbalance" in found else {"PF"}
    if "DPF" in found:
        found.discard("PF")
        words -= {"phi", "fundamental"}
    if "unbalance" in found:
        if "I" in found or parts.letters_a:
            raise UnclearNameError("the current's unbalance, not the voltage's")
        if "negative" in words:
            words -= {"negative", "positive"}
        words.discard("sequence")
        if "U" in found:
            # Vn is the negative sequence here.
            parts.phases = [each for each in parts.phases if each[0] != "N"]
        parts.numbers = [number for number in parts.numbers if number != 2]
    if words & {"negative", "positive", "sequence"}:
        raise UnclearNameError(v.REFUSED["signed"])
    meaning.angle = base == "°" or bool(words & {"angle", "phi"})
    if found & {"Pst", "Plt", "f", "unbalance"}:
        found.discard("U")
    elif "flicker" in words:
        raise UnclearNameError("flicker that is neither Pst nor Plt")
    if "THD" in found and len(found) == 2 and found & {"U", "I"}:
        found = {"THDU" if "U" in found else "THDI"}
    if meaning.angle and (found == {"U", "I"} or (not found and "phi" in words)):
        if parts.quantities[:1] == ["I"]:
            raise UnclearNameError("the sign of this angle is not clear")
        found = {"phi"}
    if not found and (base in _BY_UNIT or "power" in words):
        found, meaning.weak = {_BY_UNIT.get(base, "P")}, True
    if len(found) != 1:
        raise UnclearNameError("the name gives two quantities" if found else "the name gives no quantity")
    meaning.quantity = found.pop()
    if "power" in words and meaning.quantity not in ("P", "Q", "S", "D", "PF", "DPF"):
        raise UnclearNameError("the name gives two quantities")


def _settle_order(parts: _Parts, meaning: Meaning) -> None:
    orders, numbers = parts.orders, parts.numbers
    if "fundamental" in parts.qualifiers:
        if meaning.quantity == "PF":
            meaning.quantity = "DPF"
        elif not (meaning.unit == Unit("%") and (orders or meaning.quantity.startswith("THD"))):
            orders.add(1)
    if "harmonic" in parts.qualifiers and not orders:
        if len(numbers) + bool(parts.phases) != 2:
            raise UnclearNameError("a harmonic whose order is not clear")
        orders.add(numbers.pop())
    if numbers == [1] and parts.phases and parts.phases[0][0] != "N" and meaning.quantity in ("P", "Q"):
        # Beside a phase, P1 and Q1 are the fundamental powers of IEEE 1459.
        orders.add(numbers.pop())
    if len(orders) > 1:
        raise UnclearNameError("the name gives two orders")
    meaning.order = next(iter(orders), 1 if meaning.quantity == "phi" else None)
    if meaning.order == 0:
        raise UnclearNameError("order 0 is a DC component")


def _settle_phase(parts: _Parts, meaning: Meaning) -> None:
    if any(number not in v.NUMBERED_PHASES for number in parts.numbers):
        raise UnclearNameError("a number in the name is neither a phase nor an order")
    numbered = [(v.NUMBERED_PHASES[number], "number") for number in parts.numbers]
    phases = [phase for phase, _ in parts.phases + numbered]
    if not numbered:
        phases = list(dict.fromkeys(phases))
    if len(phases) == 2 and meaning.quantity in ("U", "THDU", "Pst", "Plt") and not numbered:
        if phases[0] in PHASES and phases[1] == "N":
            phases.pop()
        elif set(phases) <= set(PHASES):
            phases = [line for line in LINES if {phase[1] for phase in phases} == set(line[1:])]
    if set(phases) == {"total", "L31"} and meaning.quantity in ("P", "Q", "S", "D"):
        # "Sum L1-L3" runs from the first phase to the third.
        phases = ["total"]
    if len(phases) > 1:
        raise UnclearNameError("the name gives two phases")
    if phases:
        meaning.phase, meaning.style = phases[0], (parts.phases + numbered)[0][1]
    if "line-to-line" in parts.qualifiers and meaning.phase not in LINES:
        raise UnclearNameError("a line-to-line value that does not name its two phases")
    if "line-to-neutral" in parts.qualifiers and meaning.phase in LINES:
        raise UnclearNameError("the name gives two phases")
