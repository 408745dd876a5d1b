"""Settings for Sphinx. `.ci/docs` builds the manual with them, and needs no network to do so.

The pages are plain Markdown, so that they also read well in the repository. What only Sphinx needs
is added here.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import ibmlake

project = html_title = "ibmlake"
release = ibmlake.__version__

extensions = ["myst_parser"]
exclude_patterns = ["_build"]
nitpicky = True
smartquotes = False
highlight_language = "none"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    """Makes the sidebar from the links in the contents, and the README into a page."""
    if name == "index":
        for caption, section in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", source[0], re.M | re.S):
            links = re.findall(r"^(?:\| ([^|[]+) \|)?.*?\]\((?:\.\./)?(.+?)\.md\)", section, re.M)
            pages = "\n".join(f"{title} <{page}>" if title else page for title, page in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"
    elif name == "README":
        readme = Path(app.srcdir).parent / "README.md"
        app.env.note_dependency(readme)
        source[0] = readme.read_text(encoding="utf-8").replace("](docs/", "](")
    source[0] = source[0].replace("](../README.md", "](README.md").replace("```csv\n", "```text\n")


def _math(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which browsers typeset without any script or download."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", _adapt)
    app.add_html_math_renderer("mathml", (_math, None), (_math, None))
