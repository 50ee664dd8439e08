"""Find what an SDF file names, on this machine alone."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from dps_ros.errors import InputError
from dps_ros.robots.descriptions.packages import find_package, names_package
from dps_ros.robots.descriptions.sdf_elements import parse

_SEARCH_PATHS = (
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "SDF_PATH",
    "GAZEBO_MODEL_PATH",
)
_FUEL = re.compile(r"https?://([^/]+)/[\d.]+/([^/]+/models/[^/]+)(?:/\w+(?:/files/(.+))?)?/?")


def is_remote(text: str) -> bool:
    """Whether a URI is one that Gazebo would download."""
    return text.lower().startswith(("http://", "https://"))


def find(uri: str, beside: Path, folders: Sequence[Path]) -> Path | None:
    """The file or folder that `uri` means in a file of the folder `beside`, if there is one."""
    with suppress(OSError):
        return next((path for path in _candidates(uri, beside, folders) if path.exists()), None)
    return None


def package_folder(name: str, beside: Path, folders: Sequence[Path]) -> Path:
    """The folder of the package `name`: one that `beside` lies in, or else by `find_package`."""
    own = (folder for folder in (beside, *beside.parents) if names_package(folder, name))
    return next(own, None) or find_package(name, folders)


def model_file(path: Path) -> Path:
    """The newest SDF file that a model folder's `model.config` lists; any other path as it is."""
    config = path / "model.config" if path.is_dir() else path
    if config.name != "model.config":
        return path
    with suppress(OSError, InputError):
        files = [
            (version_of(entry.get("version")), entry.text)
            for entry in parse(config.read_bytes()).findall("sdf")
            if entry.text
        ]
        if files:
            return config.parent / max(files)[1]
    return config.with_name("model.sdf")


def version_of(text: str | None) -> tuple[int, ...]:
    """An SDF version, in a form that sorts."""
    return tuple(map(int, re.findall(r"\d+", text or "1.7")))


def _candidates(uri: str, beside: Path, folders: Sequence[Path]) -> Iterator[Path]:
    if is_remote(uri):
        yield from _in_fuels_cache(uri)
        return
    scheme, _, rest = uri.replace("\\", "/").rpartition("://")
    if scheme in ("", "file"):
        yield beside / rest
    listed = (os.environ.get(name, "").split(os.pathsep) for name in _SEARCH_PATHS)
    yield from (folder / rest for folder in folders)
    yield from (Path(folder) / rest for each in listed for folder in each if folder)
    # A checkout that nobody has sourced still has its models side by side, or under `models`.
    for folder in (beside, *beside.parents):
        yield from (folder / rest, folder / "models" / rest)
    package, _, inside = rest.partition("/")
    if scheme in ("model", "package"):
        with suppress(InputError):
            yield package_folder(package, beside, folders) / inside


def _in_fuels_cache(uri: str) -> Iterator[Path]:
    """The paths of a Fuel URI in Gazebo's download cache, the newest version first."""
    cache = Path(os.environ.get("GZ_FUEL_CACHE_PATH") or Path.home() / ".gz" / "fuel")
    if found := _FUEL.fullmatch(uri):
        for name in dict.fromkeys((unquote(found[2]).lower(), found[2].lower())):
            versions = (cache / found[1] / name).glob("[0-9]*")
            for folder in sorted(versions, key=lambda path: version_of(path.name), reverse=True):
                yield folder / unquote(found[3] or "")
