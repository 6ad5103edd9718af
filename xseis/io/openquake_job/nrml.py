"""Walking NRML so that no element or attribute goes unread."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from xseis.core.errors import InputError, located
from xseis.io.openquake_job.settings import numbers
from xseis.io.text import read_xml

_NAMESPACES = tuple(f"{{http://openquake.org/xmlns/nrml/{v}}}nrml" for v in ("0.4", "0.5"))


@dataclass(frozen=True)
class Tag:
    """An element, without its namespace."""

    element: Element

    @classmethod
    def read(cls, path: Path, name: str) -> "Tag":
        """Return the one element, called `name`, of an NRML 0.4 or 0.5 file."""
        root = read_xml(path)
        with located(path):
            if root.tag not in _NAMESPACES:
                raise InputError(f"not NRML 0.4 or 0.5: its root is {root.tag}")
            return cls(root).only([name]).child(name)

    @property
    def name(self) -> str:
        """The tag."""
        return self.element.tag.rpartition("}")[2]

    @property
    def children(self) -> list["Tag"]:
        """The elements directly inside."""
        return [Tag(child) for child in self.element]

    @property
    def text(self) -> str:
        """The text of an element that has no others inside."""
        return (self.only([], self.element.keys()).element.text or "").strip()

    def only(self, children: Collection[str], attributes: Collection[str] = ()) -> "Tag":
        """Refuse any child or attribute other than these."""
        for child in self.children:
            if child.name not in children:
                known = f"; xseis reads {', '.join(children)}" if children else "; remove it"
                raise InputError(f"<{child.name}> in <{self.name}> is not supported{known}")
        for name in self.element.attrib:
            if name not in attributes and not name.endswith("}schemaLocation"):
                raise InputError(
                    f"the attribute {name} of <{self.name}> is not supported; remove it"
                )
        return self

    def child(self, *names: str) -> "Tag":
        """Return the one child that has any of these names."""
        found = [child for child in self.children if child.name in names]
        if len(found) != 1:
            raise InputError(
                f"<{self.name}> needs one <{'> or <'.join(names)}>; it has {len(found)}"
            )
        return found[0]

    def inside(self, *path: str) -> "Tag":
        """Go down through elements that each hold just one other."""
        return self.only(path[:1]).child(path[0]).inside(*path[1:]) if path else self

    def get(self, attribute: str, default: str | None = None) -> str:
        """Return an attribute, which is required unless it has a default."""
        value = self.element.get(attribute, default)
        if value is None:
            raise InputError(f"<{self.name}> lacks the attribute {attribute}; add it")
        return value

    def numbers(self, attribute: str | None = None, count: int | None = None) -> list[float]:
        """Return the numbers of an attribute, or of the text."""
        with located(place=f"<{self.name}> {attribute or ''}".strip()):
            found = numbers(self.text if attribute is None else self.get(attribute))
            if not found or (count is not None and len(found) != count):
                raise InputError(f"expected {count or 'some'} numbers; got {len(found)}")
        return found

    def number(self, attribute: str | None = None) -> float:
        """Return the one number of an attribute, or of the text."""
        return self.numbers(attribute, 1)[0]

    def positions(self) -> list[tuple[float, float]]:
        """Return pairs of longitude and latitude."""
        found = self.only([]).numbers()
        if len(found) % 2:
            raise InputError(f"<{self.name}> needs a longitude and a latitude for each point")
        return list(zip(found[::2], found[1::2], strict=True))
