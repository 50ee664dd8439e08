"""`dps reproduce`: the papers' experiments, with their tables and plots."""

from argparse import Namespace
from importlib import import_module
from pathlib import Path

from dps_ros.config.schema import choose
from dps_ros.report.canvas import as_png, pixels
from dps_ros.store.storage import write_whole

PAPERS = ("leonetti", "mueller", "heidrich_meisner", "stulp", "kochenderfer")


def reproduce(given: Namespace) -> None:
    """`dps reproduce`: repeat the papers' experiments."""
    spelled = given.name.lower().replace("ü", "u").replace("muller", "mueller")
    name = choose("NAME", spelled, PAPERS)
    folder = Path(given.out or f"runs/reproduce-{name}")
    folder.mkdir(parents=True, exist_ok=True)
    outcome = import_module(f"dps_ros.papers.{name}").run(full=given.full)
    write_whole(folder / f"{name}.md", outcome.to_markdown())
    write_whole(folder / f"{name}.png", as_png(pixels(outcome.figure)))
    print(outcome.to_markdown(), f"Plot: {folder / f'{name}.png'}", sep="\n")
