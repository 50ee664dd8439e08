"""Compile the host against the user's Gazebo on first use, and keep it."""

import hashlib
import subprocess
import tempfile
from pathlib import Path

from dps_ros.errors import RunError
from dps_ros.process.host import cache_folder, file_lock
from dps_ros.simulators.gz.installation import COMPONENTS, Installation

SOURCES = Path(__file__).parent / "host_source"
HOST = "dps_gz_host"
PRELOAD = "loopback.so"
_TIMEOUT = 900
"""The time allowed for a compiler run, and for waiting on another process that compiles (s)."""


def built_host(installation: Installation) -> Path:
    """The cached folder with the program `HOST` and the library `PRELOAD`; compiled if missing."""
    digest = hashlib.sha256(installation.version.encode())
    for source in sorted(SOURCES.iterdir()):
        digest.update(source.read_bytes())
    built = cache_folder() / "gz-hosts" / digest.hexdigest()[:16]
    if built.exists():
        return built
    with file_lock(built.with_name("compiling.lock"), _TIMEOUT):
        if not built.exists():
            print("Compiling the host for Gazebo, once; this takes about a minute.", flush=True)
            with tempfile.TemporaryDirectory(dir=built.parent) as scratch:
                draft = Path(scratch) / "draft"
                draft.mkdir()
                _compile(installation, draft)
                draft.replace(built)  # So that a second run never finds half of it.
    return built


def _compile(installation: Installation, folder: Path) -> None:
    if (compiler := installation.which("g++")) is None:
        raise RunError("the host for Gazebo cannot be compiled without g++; apt install g++")
    host = [
        *("-std=c++17", "-O1", "-pthread", SOURCES / "host.cpp", "-o", folder / HOST),
        *(f"-isystem{path}" for path in installation.includes),
        *(word for path in installation.libraries for word in (f"-L{path}", f"-Wl,-rpath,{path}")),
        # What their inline functions call, such as Abseil, is found through them.
        "-Wl,--copy-dt-needed-entries,--disable-new-dtags,--allow-shlib-undefined",
        *(f"-lgz-{name}" for name in COMPONENTS),
    ]
    preload = ["-O1", "-shared", "-fPIC", SOURCES / "loopback.cpp", "-o", folder / PRELOAD, "-ldl"]
    for arguments in (preload, host):
        try:
            subprocess.run(
                [compiler, *map(str, arguments)], capture_output=True, timeout=_TIMEOUT, check=True
            )
        except subprocess.TimeoutExpired:
            raise RunError(f"compiling the host for Gazebo took over {_TIMEOUT} s") from None
        except subprocess.CalledProcessError as error:
            output = error.stderr.decode(errors="replace")[-2000:]
            where = installation.prefixes[0]
            raise RunError(
                f"the host for the Gazebo in {where} did not compile:\n{output}"
            ) from None
