"""Where results and compiled kernels are kept."""

import os
import sys
from pathlib import Path


def user_cache_folder() -> Path:
    if chosen := os.environ.get("QPF_CACHE_DIR"):
        return Path(os.path.expanduser(chosen))
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "~")}.get(
        sys.platform, "~/.cache"
    )
    return Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual)) / "qpf-exact"
