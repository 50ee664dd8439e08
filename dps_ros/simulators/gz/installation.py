"""Find Gazebo Harmonic: the user's own, or the one that `make gz-env` has installed."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dps_ros.errors import RunError
from dps_ros.process.host import cache_folder
from dps_ros.robots.marine.sdf.buoyancy import Release

PREFIX_VARIABLE = "DPS_GZ_PREFIX"
COMPONENTS = ("sim8", "transport13", "msgs10", "common5", "math7", "plugin2", "utils2")
"""Harmonic's libraries, by the names that tell them from another release's."""
_MARK = Path("include/gz/sim8/gz/sim/Server.hh")
_ADVICE = (
    "run `make gz-env` in a checkout, which needs no root; or install ros-jazzy-gz-sim-vendor or "
    "gz-harmonic"
)


@dataclass(frozen=True)
class Installation:
    """A Gazebo Harmonic with its headers."""

    prefixes: tuple[Path, ...]
    """The prefixes of Gazebo's libraries. ROS 2 Jazzy gives each library one of its own."""

    @classmethod
    def find(cls) -> "Installation":
        """The Gazebo that the user has chosen, or else ROS's, conda's, the system's or ours."""
        chosen = os.environ.get(PREFIX_VARIABLE)
        for root in [Path(chosen)] if chosen else [*_usual_roots(), own_prefix()]:
            prefixes = (root, *sorted(root.glob("opt/*_vendor")))
            if any((prefix / _MARK).is_file() for prefix in prefixes):
                return cls(prefixes)
        where = f"in {PREFIX_VARIABLE}={chosen}" if chosen else "on this machine"
        raise RunError(f"there is no Gazebo Harmonic (gz-sim 8) {where}; {_ADVICE}")

    @property
    def includes(self) -> list[Path]:
        """The folders of Gazebo's headers."""
        names = ["", *(f"gz/{name}" for name in (*COMPONENTS, "sdformat14"))]
        return self._folders(*(f"include/{name}" for name in names))

    @property
    def libraries(self) -> list[Path]:
        """The folders of Gazebo's libraries."""
        return self._folders("lib", "lib/*-linux-gnu")

    @property
    def version(self) -> str:
        """A fingerprint that changes when Gazebo is upgraded, making compiled code stale."""
        files = (file for folder in self.libraries for file in folder.glob("libgz-sim8.so.*"))
        return " ".join(f"{file} {file.stat().st_size}" for file in sorted(files))

    @property
    def release(self) -> Release:
        """The versions of gz-sim and gz-common, read from their libraries' file names."""

        def version(library: str) -> tuple[int, ...]:
            files = (path for folder in self.libraries for path in folder.glob(f"{library}.so.*.*"))
            names = (file.name.partition(".so.")[2].split(".")[:2] for file in files)
            return max((tuple(map(int, name)) for name in names), default=())

        return Release(version("libgz-sim8"), version("libgz-common5"))

    @property
    def environment(self) -> dict[str, str]:
        """The environment variables that Gazebo's programs need, if it was not activated."""
        own = {"PATH": self._folders("bin"), "GZ_CONFIG_PATH": self._folders("share/gz")}
        lists = {
            name: os.pathsep.join(filter(None, [*map(str, folders), os.environ.get(name)]))
            for name, folders in own.items()
        }
        for folder in self._folders("lib/OGRE-Next"):  # conda-forge's renderer.
            lists["OGRE2_RESOURCE_PATH"] = str(folder)
        return lists

    def which(self, program: str) -> str | None:
        """The path of the installation's own `program`, or else of that on PATH, or None."""
        return shutil.which(program, path=self.environment["PATH"])

    def _folders(self, *patterns: str) -> list[Path]:
        found = (
            path for prefix in self.prefixes for name in patterns for path in prefix.glob(name)
        )
        # The compiler's own folder must keep its place in the order of search.
        return [folder for folder in found if folder != Path("/usr/include")]


def own_prefix() -> Path:
    """The folder in which `make gz-env` installs Gazebo."""
    return Path(os.environ.get(PREFIX_VARIABLE) or cache_folder() / "gz-env")


def _usual_roots() -> Iterator[Path]:
    for variable in ("AMENT_PREFIX_PATH", "CONDA_PREFIX", "CMAKE_PREFIX_PATH"):
        yield from map(Path, filter(None, os.environ.get(variable, "").split(os.pathsep)))
    yield from map(Path, ("/usr/local", "/usr", "/opt/ros/jazzy"))
