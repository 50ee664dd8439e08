"""The end of a run: its table, its picture and its report."""

from dps_ros.learning.run_folder import RunFolder
from dps_ros.learning.storage import write_whole
from dps_ros.learning.summary import table
from dps_ros.report.run_data import RunData


def close_run(folder: RunFolder) -> None:
    run = RunData(folder)
    if run.online:
        print(f"\n{table(run.mission, run.summary)}\n", flush=True)
    # Imported late: Matplotlib is slow to load, and three of the four nodes never need it.
    from dps_ros.report import figures, page

    write_whole(folder.picture, figures.as_png(figures.overview(run)))
    write_whole(folder.report, page.render([run]))
    print(f"Policy:  {folder.policy}\nPicture: {folder.picture}\nReport:  {folder.report}")
