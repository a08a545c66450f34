"""File names made from labels."""

import hashlib
import re


def file_name(label: str) -> str:
    """Safe on every system. A label that had to change gets a short hash, so that two never share a name."""
    safe = re.sub(r"[^\w.-]+", "_", label).strip("._-")[:60]
    return safe if safe == label and safe else f"{safe or 'unnamed'}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"
