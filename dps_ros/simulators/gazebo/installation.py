"""Find Gazebo and its compiler: on PATH, or in a Debian root folder of its own."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dps_ros.errors import RunError
from dps_ros.process.host import cache_folder

ROOT_VARIABLE = "DPS_GAZEBO_ROOT"
INSTALL_ADVICE = (
    "install Gazebo Classic 11 (apt install gazebo libgazebo-dev g++ pkg-config), "
    "or run `make gazebo-classic` in a checkout, which builds it a Debian 11 root"
)
# Arguments: the root, a folder to show inside it at the same path, "yes" if it is offline or else
# an empty word, then the command.
# The mounts belong to a private namespace and vanish with the process.
_ENTER_ROOT = """
set -e
root=$1 shared=$2 offline=$3; shift 3
PATH=$PATH:/usr/sbin:/sbin
for folder in /dev /proc /tmp "$shared"; do
  mkdir -p "$root$folder"
  mount --rbind "$folder" "$root$folder"
done
[ -z "$offline" ] || chroot "$root" /sbin/ip link set lo up
exec chroot "$root" /usr/bin/env -u LD_LIBRARY_PATH PATH=/usr/bin:/bin LC_ALL=C "$@"
"""


@dataclass(frozen=True)
class Installation:
    """A Gazebo Classic that we can run."""

    root: Path | None
    """The Debian root folder that Gazebo is in, or None for the host's own Gazebo."""

    @classmethod
    def find(cls) -> "Installation":
        """The Gazebo that the user has chosen, or else the host's, or else that in our cache."""
        chosen = os.environ.get(ROOT_VARIABLE)
        if not chosen and shutil.which("gzserver"):
            return cls(None)
        installation = cls(Path(chosen or cache_folder() / "gazebo-root"))
        if installation.which("gzserver") is None:
            where = f"in {ROOT_VARIABLE}={chosen}" if chosen else "on PATH"
            raise RunError(f"there is no gzserver {where}; {INSTALL_ADVICE}")
        if not shutil.which("unshare"):
            raise RunError("Gazebo's root folder needs `unshare`; apt install util-linux")
        return installation

    def which(self, program: str) -> Path | None:
        """The path of `program` in this installation, or None."""
        if self.root is None:
            found = shutil.which(program)
            return Path(found) if found else None
        path = self.root / "usr" / "bin" / program
        return path if os.path.lexists(path) else None

    def command(
        self, arguments: Sequence[str], shared: Path, *, offline: bool = False
    ) -> list[str]:
        """The command line that runs `arguments` where Gazebo is installed.

        In a root folder, `shared` is mounted at the same path, and `offline` leaves the program no
        network but its own loopback.
        """
        if self.root is None:
            return list(arguments)
        flags = ["--mount"]
        if offline:
            flags.append("--net")
        if os.geteuid() != 0:
            flags.append("--map-root-user")
        offline_word = "yes" if offline else ""
        enter = ["sh", "-c", _ENTER_ROOT, "sh", str(self.root), str(shared), offline_word]
        return ["unshare", *flags, *enter, *arguments]
