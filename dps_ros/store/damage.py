"""Detect lost episodes and damaged files in a run's folder, by checking one against another."""

import sys
from collections.abc import Iterable, Iterator

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.store.derived import read_calibration, read_summary
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import read_theta
from dps_ros.store.run_files import RunFiles
from dps_ros.store.storage import read_json
from dps_ros.store.trace_file import load_trace


def lost_episodes(folder: RunFiles) -> str | None:
    """A message if other files show that the journal has lost episodes; otherwise None."""
    # The journal is read last, since a node may be adding to all of them.
    indices = [int(path.stem) for path in folder.traces.glob("*.npz") if path.stem.isdecimal()]
    summary, (policy, handover) = read_summary(folder.summary), _policies(folder)
    records = read_journal(folder.journal)
    online = [record for record in records if record.phase == "online"]
    simulated, on_plant = len(records) - len(online), sum(record.seconds > 0 for record in online)
    # A trace is written before its line, so a crash can leave one trace too many.
    if max(indices, default=0) > len(online):
        witness = f"there is a trace {folder.trace_path(max(indices)).name}"
    elif summary and summary["online_episodes"] > on_plant:
        witness = f"{folder.summary.name} counts {summary['online_episodes']} on the plant"
    elif summary and summary["global_episodes"] > simulated:
        witness = f"{folder.summary.name} counts {summary['global_episodes']} simulated ones"
    elif not (summary or online) and policy is not None and _learned(folder, policy, handover):
        witness = f"{folder.policy.name} was learned from more"
    else:
        return None
    held = f"it has {simulated} global and {len(online)} online ones"
    return f"{folder.journal}: has lost episodes: {held}, but {witness}"


def _policies(folder: RunFiles) -> Iterator[Array | None]:
    """The parameters of the final and the handed-over policy; None for an unreadable one."""
    for path in (folder.policy, folder.handover):
        try:
            yield read_theta(path)
        except InputError:  # It is no witness then, and whatever needs the file names it.
            yield None


def _learned(folder: RunFiles, policy: Array, handover: Array | None) -> bool:
    """Whether `policy` needs episodes that a journal with no online ones does not have."""
    if handover is not None and not np.array_equal(policy, handover):
        return True
    document = read_json(folder.policy)["mission"]  # The folder's may have changed since.
    given = document.get("online", {}).get("start_from")
    searched = not given and document.get("global", {}).get("episodes") != 0
    return searched and not read_journal(folder.journal)


def damaged_files(folder: RunFiles) -> Iterator[str]:
    """A message for each damaged trace, summary or calibration. Commands go on without them."""
    for record in read_journal(folder.journal):
        path = folder.trace_path(record.index)
        expected = folder.is_of_robot and record.status != "void"
        if record.phase == "online" and (expected or path.exists()):
            try:
                load_trace(path, of_robot=folder.is_of_robot)
            except InputError as error:
                yield f"{error}; that episode's steps are left out"
    for path, read in ((folder.summary, read_summary), (folder.calibration, read_calibration)):
        if path.exists() and read(path) is None:
            yield f"{path}: is damaged, and is passed over until the run writes it again"


def damage_of(folder: RunFiles) -> list[str]:
    """The messages of `lost_episodes` and `damaged_files` together."""
    return list(filter(None, [lost_episodes(folder), *damaged_files(folder)]))


def warn(sentences: Iterable[str]) -> None:
    """Print each sentence as a warning on standard error."""
    for sentence in sentences:
        print(f"warning: {sentence}", file=sys.stderr)
