"""Link to other projects' API pages without fetching their inventories.

A name is checked by importing it, so a misspelt one still fails the build.
"""

import inspect
import pkgutil
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

PAGES = {
    "mne": "https://mne.tools/stable/generated/",
    "mne_connectivity": "https://mne.tools/mne-connectivity/stable/generated/",
    "sklearn": "https://scikit-learn.org/stable/modules/generated/",
    "pandas": "https://pandas.pydata.org/docs/reference/api/",
    "matplotlib": "https://matplotlib.org/stable/api/_as_gen/",
}


def link(app: Sphinx, env: Any, node: nodes.Element, text: nodes.Element) -> Any:
    """Resolve a reference that is not among our own."""
    name = node["reftarget"]
    base = PAGES.get(name.partition(".")[0])
    if base is None:
        return None
    try:
        pkgutil.resolve_name(name)
        owner = name.rpartition(".")[0]
        page = owner if inspect.isclass(pkgutil.resolve_name(owner)) else name
    except (ImportError, AttributeError, ValueError):
        return None
    return nodes.reference("", "", text, refuri=f"{base}{page}.html#{name}")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("missing-reference", link)
    return {"parallel_read_safe": True}
