"""What the readers of meshes share: their errors, their limits, and numbers and XML from a stranger's bytes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import require_size

MAX_BYTES = 2**31 - 1

_FORTRAN_EXPONENT = bytes.maketrans(b"dD", b"ee")


class Refusal(Exception):
    """A file may be valid, but is not read. The message follows its path, and says what to do."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns a Refusal into an InputError, and so too a ValueError, which stands for damage."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Refusal as refusal:
        raise InputError(f"{path}: {refusal}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: is damaged or truncated ({str(error)[:200]}). Copy or write it again.") from None


@dataclass
class Allowance:
    """Counts all the values that a file declares, so that many arrays cannot pass the limit one by one."""

    path: Path
    spent: int = 0

    def spend(self, values: int) -> None:
        if values < 0:
            raise ValueError(f"an array has {values} values")
        self.spent += values
        require_size(self.path, self.spent)


def contents(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise Refusal(f"has {size:,} bytes, above the limit of {MAX_BYTES:,}. Use a coarser mesh.")
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"cannot be read ({error}). Check the disk and try again.") from None


def parsed(words: list[bytes]) -> Array:
    try:
        return np.array(words, float)
    except ValueError:
        return np.array([float(word.translate(_FORTRAN_EXPONENT)) for word in words])


def numbers_in(text: str | None, count: int, what: str) -> Array:
    words = (text or "").encode().split()
    if len(words) != count:
        raise ValueError(f"{what} has {len(words)} numbers, and needs {count}")
    return parsed(words)


def child(parent: Element, tag: str) -> Element:
    found = parent.find(tag)
    if found is None:
        raise ValueError(f"<{parent.tag}> has no <{tag}>")
    return found


def xml_tree(data: bytes) -> Element:
    """The root element, with no prefixes on tags. Nothing is fetched, and nothing that a DTD declares is expanded."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = _refuse_declaration
    try:
        parser.Parse(data.lstrip(), True)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(f"XML: {error}") from None
    return builder.close()


def _refuse_declaration(name: str, *_: object) -> NoReturn:
    raise Refusal(
        f"has the XML entity or declaration {name[:40]!r}, which is not expanded. Write its text in its place."
    )
