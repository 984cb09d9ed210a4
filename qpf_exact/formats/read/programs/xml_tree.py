"""XML as a tree that remembers its lines. It has no document type, so nothing is expanded or fetched."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from qpf_exact.errors import InputError, LimitError
from qpf_exact.model.syntax.grammar import DEEPEST_NESTING, TYPOGRAPHY
from qpf_exact.model.syntax.messages import quoted


@dataclass
class Element:
    """An XML element has its tag in capitals here, and its attributes' names in small letters."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return "".join(self.pieces).split()

    def error(self, problem: str) -> InputError:
        """Return the error for a problem with this element."""
        return InputError(f"line {self.line}: <{self.tag}> {problem}")

    def all(self, tag: str) -> list["Element"]:
        """Return the children that have this tag."""
        return [child for child in self.children if child.tag == tag]

    def one(self, tag: str) -> "Element | None":
        """Return the child that has this tag, of which there may be only one."""
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].error(f"is given twice in <{self.tag}>")
        return found[0] if found else None

    def allow(self, tags: Collection[str], attributes: Collection[str] | None = None) -> None:
        """Refuse any other child or, if attributes are listed, any other attribute."""
        for child in self.children:
            if child.tag not in tags:
                raise child.error(f"is not known inside <{self.tag}>")
        for name in self.attributes if attributes is not None else ():
            if name not in (attributes or ()):
                raise self.error(f"has the unknown attribute {quoted(name)}")

    def integers(self, name: str, count: int, default: int | None = None) -> list[int]:
        """Return an attribute that is a list of integers."""
        if name not in self.attributes and default is not None:
            return [default] * count
        words = self.attributes.get(name, "").translate(TYPOGRAPHY).split()
        if len(words) != count or not all(re.fullmatch("[-+]?[0-9]{1,9}", word) for word in words):
            wanted = "an integer" if count == 1 else f"{count} integers"
            raise self.error(f"needs {wanted} as its {name}, not {quoted(self.attributes.get(name, ''))}")
        return list(map(int, words))

    def integer(self, name: str, least: int, default: int | None = None) -> int:
        """Return an attribute that is one integer."""
        (value,) = self.integers(name, 1, default)
        if value < least:
            raise self.error(f"has {name} = {value}, but it counts from {least}")
        return value


def parse_xml(text: str) -> Element:
    """Return the root element.

    >>> parse_xml('<a>\\n<b size="2"/></a>').children
    [Element(tag='B', line=2, attributes={'size': '2'}, children=[], pieces=[])]
    """
    parser = expat.ParserCreate("utf-8")
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    path = [Element("", 0, {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) > DEEPEST_NESTING:
            raise LimitError(f"elements may nest at most {DEEPEST_NESTING} deep")
        plain = {name.lower(): value.strip() for name, value in attributes.items()}
        path.append(Element(tag.upper(), parser.CurrentLineNumber + skipped, plain))
        path[-2].children.append(path[-1])

    def refuse_a_type(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped
        raise InputError(f"line {line}: a DOCTYPE is refused, since it could expand entities; remove it")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_a_type
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda piece: path[-1].pieces.append(piece)
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno + skipped}: not valid XML: {reason}") from None
    return path[0].children[0]
