"""Read the topics that may fill some roles from a bag, in one pass over its files."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from dps_ros.errors import InputError
from dps_ros.logs.files import lost_files, storage_files
from dps_ros.logs.libraries import require
from dps_ros.logs.log import Series
from dps_ros.logs.storage import Message, StorageError, Topic, read_storage
from dps_ros.logs.topics import Role, choose, listed
from dps_ros.logs.track import Track


class Bag:
    """The messages of a bag's topics that could fill any of `roles`, read on construction."""

    def __init__(self, path: Path, roles: Sequence[Role]) -> None:
        require(path)
        self._path, self._files = path, storage_files(path)
        lost = lost_files(path, self._files)
        faults = dict.fromkeys(lost, "is listed in metadata.yaml but is missing")
        self._held: set[Topic] = set()
        self._tracks: dict[str, dict[str, Track]] = {role.remap: {} for role in roles}

        @cache
        def takers(topic: Topic) -> list[Role]:
            return [role for role in roles if role.takes(topic)]

        for topic, time, data in _messages(path, self._files, lambda t: bool(takers(t)), faults):
            self._held.add(topic)
            if data is None:
                continue
            for role in takers(topic):
                found = self._tracks[role.remap]
                if topic.name not in found:
                    found[topic.name] = Track(topic.name)
                found[topic.name].add(time, data or b"", topic.type, role.to_row[topic.type])
        self._troubles = [f"{name} {fault}" for name, fault in faults.items()]

    def candidates(self, role: Role) -> list[str]:
        """The names of the topics that could fill the role."""
        return list(self._tracks[role.remap])

    def take(self, *roles: Role) -> tuple[list[Series], tuple[str, ...]]:
        """A series for each role, timed from the first message of any, and notes for the user."""
        tracks: list[Track] = []
        for role in roles:
            taken = [track.topic for track in tracks]
            free = {
                name: track for name, track in self._tracks[role.remap].items() if name not in taken
            }
            try:
                tracks.append(choose(role, free, self._held))
            except InputError as error:
                raise self._refusal(str(error)) from None
        origin = min(min(track.times) for track in tracks)
        parts = [f"the {r.label} from {t.topic}" for r, t in zip(roles, tracks, strict=True)]
        source = f" in {len(self._files)} files" if len(self._files) > 1 else ""
        notes = (
            f"Read {' and '.join(parts)}{source}.",
            *(f"The file {trouble}." for trouble in self._troubles),
            *(note for track in tracks for note in track.notes()),
        )
        return [track.series(origin) for track in tracks], notes

    def lacks(self, what: str) -> InputError:
        """The error for a bag that has no `what`, with a list of the topics that it does hold."""
        return self._refusal(f"has no {what}; it holds {listed(self._held)}")

    def _refusal(self, cause: str) -> InputError:
        return InputError("; ".join([f"{self._path}: {cause}", *self._troubles]))


def _messages(
    path: Path, files: list[Path], wanted: Callable[[Topic], bool], faults: dict[str, str]
) -> Iterator[Message]:
    """The messages of all the files, as far as each can be read. Faults are put in `faults`."""
    is_any_read = False
    for file in files:
        try:
            for message in read_storage(file, wanted):
                is_any_read = True
                yield message
        except StorageError as error:
            faults[file.name] = str(error)
        except OSError as error:
            faults[file.name] = f"cannot be read: {error.strerror}"
    if not is_any_read and files[0].name in faults:
        name = "" if files == [path] else f"{files[0].name} "
        raise InputError(f"{path}: {name}{faults[files[0].name]}")
