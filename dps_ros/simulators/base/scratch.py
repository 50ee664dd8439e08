"""A server's temporary folder, which a later run clears if this one is killed."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_PREFIX, _LOCK = "dps-gazebo-", "owner.lock"
_LONGEST_ROOT = 60  # A socket's whole path has about 100 bytes.
_DAY = 86_400


class ScratchFolder:
    """It is in use for as long as its owner holds a lock, which ends with the process."""

    def __init__(self) -> None:
        root = Path(usual if len(usual := tempfile.gettempdir()) <= _LONGEST_ROOT else "/tmp")
        for folder in root.glob(f"{_PREFIX}*"):
            with suppress(OSError):
                _clear_if_abandoned(folder)
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))
        draft = self.path / "draft"
        self._lock = draft.open("w")
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        draft.rename(self.path / _LOCK)  # So that nobody ever finds it unlocked.

    def close(self) -> None:
        """Remove it."""
        shutil.rmtree(self.path, ignore_errors=True)
        self._lock.close()


def _clear_if_abandoned(folder: Path) -> None:
    """One without a lock is being made, or is an earlier release's, so only its age tells."""
    if (status := folder.lstat()).st_uid != os.geteuid():
        return
    if (folder / _LOCK).exists():
        with (folder / _LOCK).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)
    elif time.time() - status.st_mtime > _DAY and (folder / "mission.world").exists():
        shutil.rmtree(folder)
