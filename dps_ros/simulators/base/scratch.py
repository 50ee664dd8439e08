"""A server's temporary folder, which a later run clears if this one is killed."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_PREFIX = "dps-gazebo-"
_LOCK = "owner.lock"
_LONGEST_ROOT = 60
"""The longest path of a temporary root (characters). A socket's whole path has about 100 bytes."""
_ABANDONED_AFTER = 86_400
"""The age at which a folder without a lock counts as abandoned (s)."""


class ScratchFolder:
    """A temporary folder, in use while its owner holds a lock that ends with the process."""

    def __init__(self) -> None:
        usual = tempfile.gettempdir()
        root = Path(usual if len(usual) <= _LONGEST_ROOT else "/tmp")
        for folder in root.glob(f"{_PREFIX}*"):
            with suppress(OSError):
                _clear_if_abandoned(folder)
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))
        draft = self.path / "draft"
        self._lock = draft.open("w")
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        draft.rename(self.path / _LOCK)  # So that nobody ever finds it unlocked.

    def close(self) -> None:
        """Remove the folder, and release its lock."""
        shutil.rmtree(self.path, ignore_errors=True)
        self._lock.close()


def _clear_if_abandoned(folder: Path) -> None:
    """Remove a folder of this user's whose owner has ended; raise `OSError` if it is locked.

    A folder without a lock is being made, or is an earlier release's, so only its age tells.
    """
    status = folder.lstat()
    if status.st_uid != os.geteuid():
        return
    if (folder / _LOCK).exists():
        with (folder / _LOCK).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)
    elif time.time() - status.st_mtime > _ABANDONED_AFTER and (folder / "mission.world").exists():
        shutil.rmtree(folder)
