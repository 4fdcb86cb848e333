"""Libraries that are slow to import, and that typed numbers never need. Each is imported when it is first used.

SciPy does that itself, so the engine writes `scipy.optimize.brentq`, and imports only `scipy.special` by name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["SLOW", "chardet", "pd", "psutil"]

SLOW = ("pandas", "scipy.optimize", "scipy.sparse")  # a window has time to import these ahead


class _Late:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import chardet
    import pandas as pd
    import psutil
else:
    chardet, pd, psutil = map(_Late, ("chardet", "pandas", "psutil"))
