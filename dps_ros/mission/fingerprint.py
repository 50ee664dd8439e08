"""The hash that names a mission's default folder, and that the nodes know each other by."""

import hashlib
import json
from collections.abc import Iterable

from dps_ros.mission.document import Key
from dps_ros.mission.sections import BUDGET_KEYS, OPERATING_KEYS

_CONDITIONS = """added_mass current current_growth current_noise current_turn drag friction heading
    integral_gain kind layer_depth mass max_thrust max_torque max_yaw_torque payload sensor_delay
    sensor_noise thrust_feedforward thrust_gain thruster_lag velocity_gain yaw_drag yaw_gain
    yaw_inertia"""
_METHODS = """adapt_rollouts adapt_step batch contraction decay directions discount eliteness elites
    epsilon evidence expansion exploration factor include_start learning_rate max_rollouts method
    mirrored mutation natural noisy optimum population rank_tolerance rates reward rollouts
    smoothing step sufficient_gain tolerance"""
# Never add to this. Format 1 hashed these keys even at their defaults.
_FORMAT_1 = {
    "task": """bias clearance control_rate dimensions duration id joints kd kp link_lengths
        link_masses links name number pd_limit radius shoulder_height start steps target
        travel_pose turntable_inertia wall""",
    "safety": "fence max_command max_correction max_stray",
    "policy": "bound demonstration duration functions name tracking_gain units",
    "simulation": f"{_CONDITIONS} ranges",
    "plant": f"{_CONDITIONS} axes command_frame command_type frame_id real_time reset twist_frame",
    "global": f"{_METHODS} finalist_episodes finalists robust",
    "online": f"""{_METHODS} calibrate calibration_episodes final_episodes fit_tolerance
        guided_directions reference_episodes start_from""",
}
_ALWAYS_HASHED = {f"{name}.{key}" for name, keys in _FORMAT_1.items() for key in keys.split()}


def fingerprint_of(seed: int, keys: Iterable[Key]) -> str:
    """A mission's fingerprint: 12 hex digits of a SHA-256 of its seed and keys.

    Budgets and operating keys are left out. A key added after format 1 counts only where it differs
    from its default, so adding one moves no folder.
    """
    fixed = {"seed": seed} | {
        key.dotted: key.value
        for key in keys
        if key.dotted not in BUDGET_KEYS + OPERATING_KEYS
        and (key.dotted in _ALWAYS_HASHED or key.users_own or key.value != key.default)
    }
    return hashlib.sha256(json.dumps(fixed, sort_keys=True).encode()).hexdigest()[:12]
