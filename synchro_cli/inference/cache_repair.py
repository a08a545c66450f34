"""JAX never replaces a damaged entry of its compile cache, so a kill or a full disk would slow every later fit."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNREADABLE = r"Error reading persistent compilation cache entry for '(\w+)'"


def heal_on_damage(folder: Path) -> None:
    """When JAX warns of an unreadable entry, delete it quietly, so that the compile that follows is stored.

    The warning is JAX's only sign, and names just the function. So all entries of that function go.
    """
    show = warnings.showwarning

    def heal_or_show(message: Warning | str, *place: Any, **more: Any) -> None:
        if not (damaged := re.match(_UNREADABLE, str(message))):
            show(message, *place, **more)
            return
        with suppress(OSError):
            for entry in folder.glob(f"{damaged[1]}-*"):
                entry.unlink(missing_ok=True)

    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = heal_or_show
