"""The tasks by name, besides the robots."""

from dps_ros.config.registry import Registry
from dps_ros.tasks.task import Task

_TABLE = {
    "sphere": "classic.functions:Sphere",
    "rosenbrock": "classic.functions:Rosenbrock",
    "regulator": "classic.regulator:Regulator",
    "mountain_car": "classic.mountain_car:MountainCar",
    "cart_pole": "classic.single_pole:CartPole",
    "single_pole": "classic.single_pole:SinglePole",
    "double_pole": "classic.double_pole:DoublePole",
    "swimmer": "classic.swimmer:Swimmer",
    "via_point": "classic.via_point:ViaPoint",
    "gymnasium": "gym:GymnasiumTask",
}
TASKS = Registry("name", "dps_ros.tasks", _TABLE, extensible=Task)
