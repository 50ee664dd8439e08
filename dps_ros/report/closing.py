"""The end of a run: its table, its picture and its report."""

from dps_ros.report.run_data import RunData
from dps_ros.report.scores import score_rows
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.storage import write_whole
from dps_ros.store.summary import table


def close_run(folder: RunFolder) -> None:
    """Print the closing table, and write the picture and the report."""
    run = RunData(folder)
    learns = run.mission.document["task"].get("goal") != "pattern" or len(run.online) > 1
    if run.online and learns:
        print(f"\n{table(run.mission, run.summary)}\n", flush=True)
        if rows := score_rows(run):
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            print(*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), "", sep="\n")
    # Imported late: Matplotlib is slow to load, and three of the four nodes never need it.
    from dps_ros.report import canvas, figures, page

    curves, paths = figures.learning(run), figures.paths(run)
    write_whole(folder.picture, canvas.as_png(figures.overview(curves, paths)))
    write_whole(folder.report, page.render_run(run, curves, paths))
    policy_line = f"Policy:  {folder.policy}\n" if learns else ""
    print(f"{policy_line}Picture: {folder.picture}\nReport:  {folder.report}")
