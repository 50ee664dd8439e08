"""The tasks by name, besides the robots."""

from dps_ros.config.registry import Registry
from dps_ros.tasks.task import Task

_TABLE = {
    "sphere": "papers.tasks.functions:Sphere",
    "rosenbrock": "papers.tasks.functions:Rosenbrock",
    "regulator": "papers.tasks.regulator:Regulator",
    "mountain_car": "papers.tasks.mountain_car:MountainCar",
    "cart_pole": "papers.tasks.single_pole:CartPole",
    "single_pole": "papers.tasks.single_pole:SinglePole",
    "double_pole": "papers.tasks.double_pole:DoublePole",
    "swimmer": "papers.tasks.swimmer:Swimmer",
    "via_point": "papers.tasks.via_point:ViaPoint",
    "gymnasium": "tasks.gym:GymnasiumTask",
}
TASKS = Registry("name", "dps_ros", _TABLE, extensible=Task)
