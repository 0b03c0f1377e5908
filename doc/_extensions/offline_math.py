"""Write formulas as MathML, which browsers show without a script from the network."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx


def inline(writer: Any, node: nodes.math) -> None:
    """Write a formula within a sentence."""
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def displayed(writer: Any, node: nodes.math_block) -> None:
    """Write formulas on lines of their own; an empty line parts them."""
    for formula in node.astext().strip().split("\n\n"):
        mathml = convert(formula, display="block")
        writer.body.append(
            f'<div style="margin: 1em 0; overflow-x: auto">{mathml}</div>'
        )
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.add_html_math_renderer("mathml", (inline, None), (displayed, None))
    return {"parallel_read_safe": True}
