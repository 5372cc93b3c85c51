"""Finds the columns that bear the names of the basis's modes.

A name may hold commas, quotes or brackets, so each is replaced by a plain stand-in before the table is read.
"""

import re
import unicodedata
from collections.abc import Sequence

from mixopt.inputs.controls.roles import AMPLITUDE, TIME

STAND_IN = "namedmode"
# The lines in which a header may stand: at most 100, above the first that has only numbers.
_HEAD = re.compile(r"""(?:(?!(?=.*\d)[-+−\d.eE \t,;|"]+$).*\n){0,100}""", re.M)


def with_stand_ins(text: str, names: Sequence[str]) -> tuple[str, dict[str, tuple[str, str, str]]]:
    """The text with stand-ins in the line that has the most names, and the name, unit and role of each."""
    head = next(_HEAD.finditer(text))[0]
    lines = unicodedata.normalize("NFC", head).split("\n")
    names = [unicodedata.normalize("NFC", name) for name in names]
    found = [_labels(line, names) for line in lines]
    header = max(reversed(range(len(lines))), key=lambda index: len(found[index]))
    stand_ins = {}
    taken = set()
    for number, label in enumerate(found[header]):
        name = label["name"].replace('""', '"')
        # Equal names are taken in order, and one too many repeats a mode.
        ranks = [(_folded(own) != _folded(name), mode in taken, own != name) for mode, own in enumerate(names)]
        mode = ranks.index(min(ranks))
        taken.add(mode)
        unit = (label["unit"] or "")[1:-1].strip()
        stand_ins[f"{STAND_IN}{number}"] = name, unit, f"u{mode + 1}"
        shift = len(lines[header]) - len(label.string)
        lines[header] = f"{lines[header][: label.start() + shift]}{STAND_IN}{number}{label.string[label.end() :]}"
    return "\n".join(lines) + text[len(head) :], stand_ins


def _labels(line: str, names: Sequence[str]) -> list[re.Match[str]]:
    """The whole cells that hold a name and perhaps its unit, after any apostrophe that guards it from a spreadsheet.

    Whatever the modes are called, a bare u1 is the first of them, and a table may begin with its time.
    """
    spellings = (r"[\s_]+".join(map(re.escape, name.split())) for name in sorted(names, key=len, reverse=True))
    any_name = "|".join(filter(None, spellings)).replace('"', '"{0,2}') or "(?!)"
    unit = r"(?: *(?P<unit>\[[^][]*\]|\([^()]*\)))?"
    pattern = rf"""(?i)(?<![^\s,;|])(?P<q>["']?) *'?(?P<name>{any_name}){unit} *?(?P=q)(?![^\s,;|])"""
    labels = [each for each in re.finditer(pattern, line) if each["unit"] or not AMPLITUDE.fullmatch(each["name"])]
    if labels and TIME.fullmatch(labels[0]["name"]) and not labels[0].start() and len(labels) != len(names):
        return labels[1:]
    return labels


def _folded(name: str) -> str:
    return re.sub(r"""[\s_"']""", "", name).casefold()
