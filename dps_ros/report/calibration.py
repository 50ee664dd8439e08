"""The picture of how well a calibrated model predicts."""

from typing import Any

import numpy as np

from dps_ros.report.canvas import Pixels, new_figure, pixels
from dps_ros.report.trajectories import COLOURS


def prediction_picture(unseen: dict[str, Any]) -> Pixels:
    """Measured against predicted x, y and z, from the entry `unseen` of `calibration.json`."""
    figure, panels = new_figure(1, 3, height=4.2)
    measured, predicted = (np.transpose(unseen[name]) for name in ("measured", "predicted"))
    for panel, name, seen, expected in zip(panels, "xyz", measured, predicted, strict=True):
        panel.plot(unseen["times"], seen, color=COLOURS["baseline"], label="measured")
        panel.plot(unseen["times"], expected, "--", color=COLOURS["final"], label="predicted")
        panel.set(xlabel="time (s)", ylabel=f"{name} (m)")
    panels[0].legend()
    figure.suptitle(
        "A stretch that the fit had not seen, predicted from its first state and its commands: "
        f"off by {unseen['error']:.3f} m RMS"
    )
    return pixels(figure)
