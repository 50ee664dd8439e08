"""The arm and its surroundings as a MuJoCo model, and the tables that the kernels read."""

import copy
import math
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.limits.obstacle import Obstacle
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of, wxyz_from_angles
from dps_ros.robots.arms.manipulator import layout, native
from dps_ros.robots.arms.manipulator.description import Description
from dps_ros.robots.arms.manipulator.dynamics import ARMATURE, GRAVITY, PHYSICS_STEP
from dps_ros.robots.arms.manipulator.libraries import library
from dps_ros.robots.arms.manipulator.simulated_urdf import PAYLOAD

_EFFORT_FACTOR = 3.0
"""The effort limit of a joint that has none, as a multiple of what the arm's weight can ask."""
_DEFAULT_STROKE = 2.0
"""The stroke that is assumed for a prismatic joint without limits (m)."""


class Model:
    """The compiled MuJoCo model of an arm and its obstacles, with a table of its joints.

    Contacts are off, since an episode ends before one. The joints are in MuJoCo's order.
    """

    def __init__(
        self, description: Description, urdf: ElementTree.Element, obstacles: Sequence[Obstacle]
    ) -> None:
        mujoco = self._mujoco = library("mujoco")
        native.load()
        self.mj = model = _compile(mujoco, urdf, obstacles)
        self.names = [model.body(body).name for body in model.geom_bodyid]
        """The name of each geom's link, or of the obstacle that it is."""
        outside = [obstacle.name for obstacle in obstacles]
        self.outside = [model.geom(f"dps {i}").id for i in range(len(outside))]
        for geom, name in zip(self.outside, outside, strict=True):
            self.names[geom] = name
        self._tool = model.body(description.tool).id
        self._read_joints(description)

    def lever(self, joint: int, body: int, radius: float = 0.0) -> float:
        """The furthest that a unit of `joint` moves a point within `radius` of `body`'s origin."""
        model, own = self.mj, self.mj.jnt_bodyid[joint]
        while body != own:
            if not body:
                return 0.0
            radius += np.linalg.norm(model.body_pos[body]) + self._strokes[body]
            body = model.body_parentid[body]
        return 1.0 if self._slides[joint] else float(radius)

    def geom_levers(self, geom: int) -> Array:
        """The `lever` of each of MuJoCo's joints on the geom's furthest point."""
        model = self.mj
        radius = np.linalg.norm(model.geom_pos[geom]) + model.geom_rbound[geom]
        return np.array([self.lever(i, model.geom_bodyid[geom], radius) for i in range(model.njnt)])

    def by_leader(self, values: Array) -> Array:
        """Add up a value for each of MuJoCo's joints into one for each steered joint."""
        weights = values * np.abs(self.joints[:, layout.MULTIPLIER])
        return np.bincount(self.joints[:, layout.LEADER].astype(int), weights).astype(float)

    def open(self) -> tuple[Any, Any, Any]:
        """A copy of the model, which a thread may change, and two `mjData` for it."""
        model = copy.copy(self.mj)
        physics, query = self._mujoco.MjData(model), self._mujoco.MjData(model)
        self._mujoco.mj_kinematics(model, query)
        return model, physics, query

    def views(self, data: Any) -> layout.Data:
        """Views of the arrays of an `mjData`, for the kernels."""
        tool = data.xpos[self._tool], data.xmat[self._tool].reshape(3, 3)
        forces = data.qfrc_bias, data.qfrc_applied
        return layout.Data(
            data._address, data.qpos, data.qvel, *forces, data.xanchor, data.xaxis, *tool
        )

    def _read_joints(self, description: Description) -> None:
        model, mujoco = self.mj, self._mujoco
        joints = [description.joints[model.joint(i).name] for i in range(model.njnt)]
        steered = [joint.name for joint in description.steered]
        self.own_rows = np.array([model.joint(name).id for name in steered], dtype=np.int32)
        self._slides = [joint.kind == "prismatic" for joint in joints]
        self._strokes = np.zeros(model.nbody)
        for i, joint in enumerate(joints):
            stroke = max(-joint.low, joint.high)
            stroke = stroke if math.isfinite(stroke) else _DEFAULT_STROKE
            self._strokes[model.jnt_bodyid[i]] = stroke if self._slides[i] else 0.0
        first = self.own_rows.min()
        turning = [self.lever(i, self._tool) for i in range(model.njnt) if not self._slides[i]]
        self.length = max(*turning, float(self._strokes.sum()), 1e-3)
        """An upper bound on the tool's distance from the first joint that turns (m)."""
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        self.shoulder = data.xanchor[first].copy()
        self.furthest = self.length + float(self._strokes.sum())
        """An upper bound on the tool's distance from `shoulder` (m)."""
        if self._slides[first]:
            self.furthest = float(
                np.linalg.norm(model.body_pos, axis=1).sum() + self._strokes.sum()
            )
        chain = [joint.name for joint in description.chain(description.tool)]
        rows = []
        for i, joint in enumerate(joints):
            leader, multiplier, offset = description.leader(joint.name)
            effort = joint.effort if math.isfinite(joint.effort) else self._ample_effort(i)
            model.dof_armature[i] = ARMATURE * effort
            inertia = model.dof_M0[i] + model.dof_armature[i]
            flags = self._slides[i], joint.name in chain
            rows.append(
                [steered.index(leader), multiplier, offset, *flags, effort, inertia, joint.friction]
            )
        self.joints = np.array(rows, dtype=float)
        mujoco.mj_setConst(model, data)

    def _ample_effort(self, joint: int) -> float:
        model = self.mj
        levers = [self.lever(joint, body, 0.1) for body in range(model.nbody)]
        return float(_EFFORT_FACTOR * GRAVITY * (model.body_mass + 0.2) @ levers)


def _compile(mujoco: Any, urdf: ElementTree.Element, obstacles: Sequence[Obstacle]) -> Any:
    urdf = copy.copy(urdf)
    options = {"strippath": "false", "fusestatic": "false", "balanceinertia": "true"}
    ElementTree.SubElement(ElementTree.SubElement(urdf, "mujoco"), "compiler", options)
    try:
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf, encoding="unicode"))
        for i, obstacle in enumerate(obstacles):
            spec.worldbody.add_geom(name=f"dps {i}", **_geom(mujoco, spec, obstacle, f"dps {i}"))
        model = spec.compile()
    except ValueError as error:
        raise SettingError("urdf", f"MuJoCo refuses it: {' '.join(str(error).split())}") from None
    off = mujoco.mjtDisableBit
    model.opt.disableflags |= int(off.mjDSBL_CONTACT) | int(off.mjDSBL_WARMSTART)
    model.opt.timestep, model.opt.integrator = PHYSICS_STEP, mujoco.mjtIntegrator.mjINT_EULER
    model.body_mass[model.body(PAYLOAD).id] = 0
    return model


def _geom(mujoco: Any, spec: Any, obstacle: Obstacle, name: str) -> dict[str, Any]:
    if (solid := obstacle.solid) is None:
        return {
            "type": mujoco.mjtGeom.mjGEOM_PLANE,
            "pos": [0, 0, obstacle.corners[1, 2]],
            "size": [0, 0, 1],
        }
    kind = getattr(mujoco.mjtGeom, f"mjGEOM_{solid.kind.upper()}")
    geom = {
        "type": kind,
        "pos": solid.position,
        "quat": wxyz_from_angles(*angles_of(solid.rotation)),
    }
    if solid.mesh:
        spec.add_mesh(name=name, file=solid.mesh)
        return geom | {"meshname": name}
    return geom | {"size": solid.size[[0, 2, 1] if solid.kind == "cylinder" else [0, 1, 2]] / 2}
