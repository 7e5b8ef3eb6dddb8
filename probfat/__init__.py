"""probfat: how likely a metal part is to have failed by a given life, and how far to trust that number."""

import lazy_loader

from probfat import content as _content  # noqa: F401  (notes the files before any of them is loaded)
from probfat import notebook as _notebook

_notebook.drawing_modules.append("probfat.report.glance")

# Each name in __init__.pyi loads its module on first use, so that a command imports only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
