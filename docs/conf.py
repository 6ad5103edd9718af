"""Sphinx settings for `make docs`."""

project = "xseis"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
html_theme_options = {"page_width": "1200px"}


def setup(app):
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
