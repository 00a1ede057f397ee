"""Sphinx's settings for the manual as a site."""

from pathlib import Path

from sphinx.application import Sphinx

import railsim

project = "railsim"
release = railsim.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
default_role = "literal"
html_theme = "furo"
html_title = f"railsim {release}"
html_show_copyright = False
html_show_sourcelink = False


def add_sidebar(_: Sphinx, page: str, source: list[str]) -> None:
    """Append the site's menu to the front page, where it would be clutter in the repository."""
    if page == "index":
        source[0] += "\n" + Path(__file__).with_name("sidebar.txt").read_text("utf-8")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
