"""Follows the references and includes of an XDMF file, within that file only."""

import re
from xml.etree.ElementTree import Element

from mixopt.inputs.meshes.source import Refusal

_MAX_VISITS, _MAX_DEPTH = 2 * 10**6, 20
_STEP = re.compile(r"/(\w+|\*)((?:\[[^][]*\])*)")
_ATTRIBUTE = re.compile(r"""@(\w+)\s*=\s*(["'])([^"']*)\2""")
_TAGS = re.compile(r"self::\w+(?:\s+or\s+self::\w+)*")


class Links:
    """Counts the elements that it visits, since includes that include each other would multiply without end."""

    def __init__(self, root: Element) -> None:
        self.top = Element("document")
        self.top.append(root)
        self.visits = 0
        self.found: dict[str, list[Element]] = {}

    def children(self, parent: Element, tag: str, depth: int = 0) -> list[Element]:
        """With what is included or referred to in its place."""
        self.visit(len(parent) + 1, depth)
        elements = []
        for element in parent:
            elements += self._included(element) if element.tag == "include" else [element]
        self.visit(len(elements))
        return [self._referred(element) for element in elements if element.tag == tag]

    def visit(self, count: int, depth: int = 0) -> None:
        self.visits += count
        if self.visits > _MAX_VISITS or depth > _MAX_DEPTH:
            raise Refusal("has references that are circular or too many. Write only the fields that you need.")

    def _included(self, element: Element) -> list[Element]:
        if href := element.get("href"):
            raise Refusal(
                f"includes the file {href[:100]!r}, which is not followed. Name that file, or put its text in place."
            )
        pointer = element.get("xpointer", "").strip()
        if found := re.fullmatch(r"element\(((?:/\d+)+)\)", pointer):
            return self._select(re.sub(r"(\d+)", r"*[\1]", found[1]))
        return self._select(pointer.removeprefix("xpointer(").removesuffix(")"))

    def _referred(self, element: Element) -> Element:
        depth = 0
        while reference := element.get("Reference"):
            depth += 1
            self.visit(1, depth)
            element = self._select((element.text or "") if reference == "XML" else reference)[0]
        return element

    def _select(self, path: str) -> list[Element]:
        """The part of XPath that writers use: tags, attributes and positions, from the root or from anywhere."""
        path = path.strip()
        if path not in self.found:
            is_anywhere = path.startswith("//")
            steps = path[1:] if is_anywhere else path
            if not steps or _STEP.sub("", steps):
                raise _unknown(path)
            elements = list(self.top.iter()) if is_anywhere else [self.top]
            for tag, conditions in _STEP.findall(steps):
                elements = [each for parent in elements for each in self._step(parent, tag, conditions, path)]
            if not elements:
                raise ValueError(f"nothing is at {path[:100]!r}")
            self.found[path] = elements
        return self.found[path]

    def _step(self, parent: Element, tag: str, conditions: str, path: str) -> list[Element]:
        self.visit((len(parent) + 1) * (conditions.count("[") + 1))
        elements = [each for each in parent if tag in ("*", each.tag)]
        for condition in re.findall(r"\[([^][]*)\]", conditions):
            condition = condition.strip()
            if condition.isdecimal():
                elements = elements[int(condition) - 1 : int(condition)]
            elif found := _ATTRIBUTE.fullmatch(condition):
                elements = [each for each in elements if each.get(found[1]) == found[3]]
            elif _TAGS.fullmatch(condition):
                tags = re.findall(r"::(\w+)", condition)
                elements = [each for each in elements if each.tag in tags]
            else:
                raise _unknown(path)
        return elements


def _unknown(path: str) -> Refusal:
    return Refusal(f"refers to {path[:100]!r}, a form of path that is not followed. Write that element in place.")
