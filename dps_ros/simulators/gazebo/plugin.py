"""Compile the C++ plugin on first use, and keep it."""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from dps_ros.errors import RunError
from dps_ros.process.host import cache_folder, file_lock
from dps_ros.simulators.gazebo.installation import Installation

SOURCES = Path(__file__).parent / "plugin_source"
_COMPILE = (
    'cd "$1" && g++ -std=c++17 -O2 -shared -fPIC plugin.cpp -o plugin.so '
    "$(pkg-config --cflags --libs gazebo) && g++ -O2 -shared -fPIC loopback.cpp -o loopback.so -ldl"
)
_COMPILE_TIMEOUT = 600
"""The time allowed for compiling, and for waiting on another process that compiles (s)."""


def compiled_plugin(installation: Installation) -> Path:
    """The cached folder with `plugin.so`, and `loopback.so` to preload; compiled if missing."""
    for tool in ("g++", "pkg-config"):
        if installation.which(tool) is None:
            raise RunError(f"Gazebo's plugin cannot be compiled without {tool}; apt install {tool}")
    with (
        file_lock(cache_folder() / "plugins" / "compiling.lock", _COMPILE_TIMEOUT),
        tempfile.TemporaryDirectory(prefix="dps-plugin-") as scratch,
    ):
        folder = Path(scratch)
        version = _run(installation, ["pkg-config", "--modversion", "gazebo"], folder)
        if version.returncode:
            _explain_missing_headers(installation, version.stderr)
        digest = hashlib.sha256(f"{installation.root} {version.stdout} {_COMPILE}".encode())
        for source in sorted(SOURCES.iterdir()):
            digest.update(source.read_bytes())
            shutil.copy(source, folder)
        built = cache_folder() / "plugins" / digest.hexdigest()[:16]
        if not (built / "plugin.so").exists():
            print("Compiling the Gazebo plugin, once; this takes about half a minute.", flush=True)
            result = _run(installation, ["sh", "-c", _COMPILE, "sh", scratch], folder)
            if result.returncode:
                raise RunError(f"Gazebo's plugin did not compile:\n{result.stderr[-2000:]}")
            built.mkdir(parents=True, exist_ok=True)
            for name in ("loopback.so", "plugin.so"):
                # Renamed into place, so that a second run never loads half a file.
                Path(shutil.copy(folder / name, built / folder.name)).replace(built / name)
    return built


def _explain_missing_headers(installation: Installation, output: str) -> None:
    if installation.root is not None and "pkg-config" not in output:
        raise RunError(f"cannot enter Gazebo's root folder {installation.root}: {output.strip()}")
    raise RunError("Gazebo's headers are missing; apt install libgazebo-dev")


def _run(
    installation: Installation, arguments: list[str], folder: Path
) -> "subprocess.CompletedProcess[str]":
    command = installation.command(arguments, folder)
    try:
        return subprocess.run(
            command, capture_output=True, text=True, timeout=_COMPILE_TIMEOUT, check=False
        )
    except subprocess.TimeoutExpired:
        raise RunError(f"compiling Gazebo's plugin took over {_COMPILE_TIMEOUT} s") from None
