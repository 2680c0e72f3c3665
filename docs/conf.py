"""Sphinx's settings. The API pages in api/ are written from `lifeband.__all__` at each build."""

import inspect
from pathlib import Path

import lifeband

project = "lifeband"
release = lifeband.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
default_role = "py:obj"
myst_enable_extensions = ["colon_fence"]
myst_heading_anchors = 4
highlight_language = "text"
# Smart quotes would turn --flag into a dash.
smartquotes = False
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "furo"
html_title = f"lifeband {release}"
html_copy_source = False
html_show_copyright = False

# A sub-package that is not named here follows these, under its own name.
CHAPTERS = {
    "data": "Life data",
    "datasets": "Life data",
    "survival": "Reliability and cumulative hazard",
    "rates": "Failure rate (hazard)",
    "distributions": "Distributions",
    "systems": "Systems and availability",
    "resampling": "Resampling",
    "io": "Files and reports",
    "reporting": "Files and reports",
    "results": "Kinds of result",
    "lifeband": "Errors and warnings",
}
EXPORTS = {name: getattr(lifeband, name) for name in lifeband.__all__ if name[0] != "_"}


def heading(text, line="="):
    return f"{text}\n{line * len(text)}\n\n"


def class_entry(name, cls):
    """A class with its members. Those that an exported base documents are links to that base."""
    bases = [base for base in cls.__mro__[1:] if base in EXPORTS.values()]
    own, links = [], []
    for member in dir(cls):
        defined_in = next(base for base in cls.__mro__ if member in vars(base))
        item = vars(defined_in)[member]
        public = member == "__call__" or member[0] != "_"
        if public and defined_in.__module__.startswith("lifeband") and hasattr(item, "__get__"):
            holders = [base for base in bases if issubclass(base, defined_in)]
            if holders:
                links.append(f"`~{holders[-1].__name__}.{member}`")
            else:
                kind = "method" if callable(getattr(cls, member)) else "property"
                own.append(f"   .. auto{kind}:: {member}\n")
    # The constructor is public only where the docstring gives its parameters.
    signature = "" if "Parameters\n" in cls.__doc__ else "()"
    inherited = [f"   It inherits {', '.join(links)}.\n"] if links else []
    return "\n".join([f".. autoclass:: {name}{signature}\n", *inherited, *own])


def api_pages():
    """Yields the name and text of a page for each export, and of their index."""
    chapters = {title: [] for title in CHAPTERS.values()}
    for name, item in sorted(EXPORTS.items(), key=lambda pair: inspect.isclass(pair[1])):
        if inspect.ismodule(item):
            page, entry = name, f".. automodule:: lifeband.{name}\n   :members:\n"
        elif inspect.isclass(item):
            # Some file systems cannot tell Availability from availability.
            page, entry = f"class-{name}", class_entry(name, item)
        else:
            page, entry = name, f".. autofunction:: {name}\n"
        yield page, f"{heading(name)}.. currentmodule:: lifeband\n\n{entry}"
        package = inspect.getmodule(item).__name__.removeprefix("lifeband.").split(".")[0]
        chapters.setdefault(CHAPTERS.get(package, package.capitalize()), []).append((name, page))

    index = heading("API reference") + ".. currentmodule:: lifeband\n\n"
    index += "Every name here is ``lifeband.NAME``. :doc:`../results` says what they share.\n\n"
    for title, entries in chapters.items():
        index += heading(title, "-") + ".. list-table::\n   :widths: 35 65\n\n"
        for name, page in entries:
            index += f"   * - :doc:`{page}`\n     - {EXPORTS[name].__doc__.splitlines()[0]}\n"
        index += "\n.. toctree::\n   :hidden:\n\n"
        index += "".join(f"   {page}\n" for _, page in entries) + "\n"
    yield "index", index


def write_api(app):
    folder = Path(app.srcdir) / "api"
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{name}.rst": text for name, text in api_pages()}
    for stale in set(folder.glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        path.write_text(text, encoding="utf-8")


def setup(app):
    app.connect("builder-inited", write_api)
