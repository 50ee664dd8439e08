"""MAVLink's mission commands, and the order in which ArduPilot runs a mission's items."""

import collections
from collections.abc import Iterator
from enum import IntEnum

from dps_ros.errors import InputError
from dps_ros.mission.plan_files import MAX_ITEMS, Item


class Command(IntEnum):
    """The values of MAVLink's `MAV_CMD` that decide how ArduSub moves."""

    NAV_WAYPOINT = 16
    NAV_LOITER_UNLIM = 17
    NAV_LOITER_TURNS = 18
    NAV_LOITER_TIME = 19
    NAV_RETURN_TO_LAUNCH = 20
    NAV_LAND = 21
    NAV_TAKEOFF = 22
    NAV_SPLINE_WAYPOINT = 82
    NAV_DELAY = 93
    NAV_LAST = 95
    CONDITION_DELAY = 112
    CONDITION_DISTANCE = 114
    CONDITION_YAW = 115
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    DO_SET_HOME = 179
    DO_SET_ROI_LOCATION = 195
    DO_SET_ROI_NONE = 197
    DO_SET_ROI = 201
    JUMP_TAG = 600
    DO_JUMP_TAG = 601


def in_order(items: list[Item]) -> Iterator[Item]:
    """The items as they are run, with the jumps taken and left out.

    A jump that has been taken as often as it says is passed, and then counts from 0 again.
    """
    targets: dict[int, dict[float, int]] = {
        Command.DO_JUMP: {item.number: index for index, item in enumerate(items)},
        Command.DO_JUMP_TAG: {
            item.param1: index
            for index, item in reversed(list(enumerate(items)))
            if item.command == Command.JUMP_TAG
        },
    }
    taken, index = collections.Counter[int](), 0
    for _ in range(MAX_ITEMS + 1):
        if index == len(items):
            return
        item, index = items[index], index + 1
        if item.command not in targets:
            if item.command != Command.JUMP_TAG:
                yield item
        elif item.param2 < 0:
            raise InputError(f"item {item.number}: it jumps for ever; give it a number of repeats")
        elif not taken[index] < item.param2:
            del taken[index]
        elif (target := targets[item.command].get(item.param1)) is None:
            raise InputError(f"item {item.number}: it jumps to {item.param1:g}, which is not there")
        else:
            taken[index] += 1
            index = target
    raise InputError(f"has more than the limit of {MAX_ITEMS:,} items, with its jumps taken")
