"""DOT laid out as SVG, PNG or PDF, by the Graphviz that pygraphviz bundles."""

from __future__ import annotations

import warnings
import zlib

from gpgraph.base.descriptors import ERR, diverted
from gpgraph.base.writing import MARKER

FORMATS = ("svg", "png", "pdf")
_DETAILED = 150  # nodes and edges; a larger graph gets a quicker layout


def draw(dot: str, kind: str) -> bytes:
    import pygraphviz

    with diverted(ERR, None), warnings.catch_warnings(action="ignore"):  # Fontconfig and Pango complain on stderr
        graph = pygraphviz.AGraph(string=dot)
        if graph.number_of_nodes() + graph.number_of_edges() > _DETAILED:
            graph.graph_attr.update(splines="line", nslimit="1", nslimit1="1", mclimit="0.1")
        if kind == "png":
            graph.graph_attr.update(dpi="144", size="60,60")
        return stamped(graph.draw(format=kind, prog="dot"), kind)


def stamped(content: bytes, kind: str) -> bytes:
    """With the marker where each format allows a comment."""
    if kind == "svg":
        return content.replace(b"<svg", f"<!-- {MARKER} -->\n<svg".encode(), 1)
    if kind == "pdf":
        return content + f"% {MARKER}\n".encode()
    chunk = b"tEXtComment\0" + MARKER.encode()
    after_header = 33
    framed = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return content[:after_header] + framed + content[after_header:]
