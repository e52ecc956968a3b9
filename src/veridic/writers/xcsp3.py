"""Writes an XCSP3 model again, with fewer constraints."""

from lxml import etree

from veridic_model.formats.xcsp3.nodes import Node
from veridic_model.formats.xcsp3.reader import Xcsp3Document
from veridic_model.runtime.pacing import tick


def _element(node: Node) -> etree._Element:
    tick(8)
    element = etree.Element(node.tag, dict(sorted(node.attributes.items())))
    element.text = f" {node.content} " if node.content else None
    element.extend([_element(child) for child in node.children])
    return element


def subset(document: Xcsp3Document, keep: list[int]) -> str:
    sections = [child for child in document.root.children if child.tag != "constraints"]
    sections.insert(1, Node("constraints", {}, "", [document.constraints[i] for i in keep], 0))
    root = _element(Node("instance", document.root.attributes, "", sections, 0))
    return etree.tostring(root, encoding="unicode", pretty_print=True)


def text(node: Node) -> str:
    parts = node.children or [node]
    plain = not node.children or node.tag == "intension"
    return "; ".join(part.content if plain else f"{part.tag}: {part.content}" for part in parts)
