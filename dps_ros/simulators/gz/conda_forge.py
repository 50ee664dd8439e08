"""Install Gazebo Harmonic and a compiler from conda-forge, with neither root nor conda.

`python -m dps_ros.simulators.gz.conda_forge` does so, unless the machine has a Harmonic already.
"""

import asyncio
import os
import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dps_ros.errors import DpsError, RunError
from dps_ros.process.host import file_lock
from dps_ros.simulators.gz.host_build import built_host
from dps_ros.simulators.gz.installation import Installation, own_prefix

# The solver may otherwise take an old sqlite, which overwrites the library that GDAL needs.
_PACKAGES = ("libgz-sim8>=8.10", "gxx", "sqlite>=3.45")
_TIMEOUT = 3600.0
"""The time allowed for installing, and for waiting on another process that installs (s)."""
_DISK_SPACE = 5e9
"""The free space that an installation needs, with the downloads (bytes)."""


def install(prefix: Path) -> None:
    """Install Gazebo Harmonic in `prefix`.

    The files go into a draft that is renamed at the end, so that half an installation is never
    found.
    """
    if prefix.exists() and any(prefix.iterdir()):
        raise RunError(f"{prefix} exists but holds no Gazebo Harmonic; remove it")
    try:
        rattler = import_module("rattler")
    except ImportError:
        raise RunError("installing Gazebo needs the extra `gz`: pip install '.[gz]'") from None
    draft, downloads = (prefix.with_name(f"{prefix.name}.{end}") for end in ("draft", "downloads"))
    shutil.rmtree(draft, ignore_errors=True)
    downloads.mkdir(parents=True, exist_ok=True)
    if not any(downloads.iterdir()) and shutil.disk_usage(downloads).free < _DISK_SPACE:
        raise RunError(f"Gazebo needs {_DISK_SPACE / 1e9:g} GB free in {prefix.parent}")
    try:
        asyncio.run(asyncio.wait_for(_fetch(rattler, prefix, draft, downloads), _TIMEOUT))
    except Exception as error:  # Its errors share no base class.
        cause = " ".join(str(error).split()) or f"it took over {_TIMEOUT:g} s"
        raise RunError(f"conda-forge's Gazebo was not installed: {cause}; try again") from None
    draft.replace(prefix)
    shutil.rmtree(downloads)


async def _fetch(rattler: Any, prefix: Path, draft: Path, downloads: Path) -> None:
    print("Looking Gazebo Harmonic up in conda-forge", flush=True)
    records = await rattler.solve(
        ["conda-forge"],
        _PACKAGES,
        gateway=rattler.Gateway(cache_dir=downloads / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    size = sum(record.size or 0 for record in records)
    print(f"Installing {len(records)} packages ({size / 1e9:.1f} GB) in {prefix}", flush=True)
    work = asyncio.ensure_future(
        rattler.install(
            records,
            draft,
            cache_dir=downloads / "packages",
            alternative_target_prefix=prefix,
            execute_link_scripts=False,
            show_progress=False,
        )
    )
    # Its own bars show only on a terminal, and a log would look hung.
    with tqdm(total=len(records), unit="package", mininterval=1 if os.isatty(2) else 10) as bar:
        while not work.done():
            await asyncio.wait([work], timeout=1)
            bar.update(len(list(draft.glob("conda-meta/*.json"))) - bar.n)
    await work


def main() -> int:
    """Install Gazebo if there is none, compile the host for it, and return the exit status."""
    prefix = own_prefix().absolute()
    try:
        with file_lock(prefix.with_name(f"{prefix.name}.lock"), _TIMEOUT):
            try:
                Installation.find()
            except RunError:
                install(prefix)
        built_host(Installation.find())
    except (DpsError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from the downloads", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
