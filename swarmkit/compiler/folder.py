"""Where compiled kernels are kept."""

import os
import re
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    chosen = os.environ.get("SWARMKIT_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("swarmkit")


def clear_cache() -> int:
    """Delete the compiled kernels, and nothing else that is there. Returns how many went."""
    ours = [
        path
        for path in cache_folder().glob("*")
        if re.fullmatch(r"[0-9a-f]{32}\.(kernel|lock)", path.name)
    ]
    for path in ours:
        path.unlink(missing_ok=True)
    return sum(path.suffix == ".kernel" for path in ours)
