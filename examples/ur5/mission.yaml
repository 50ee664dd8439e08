# A UR5 brings its tool over a wall. Its URDF comes from a package on PyPI:
#
#   pip install --no-deps example-robot-data
#
# `dps launch mission.yaml` learns on a simulated arm. The command for one under its driver is
# below. It is tested against a stand-in, and has not been run on a real UR.
#
#   dps launch mission.yaml --remap joint_trajectory_controller/joint_trajectory:=/scaled_joint_trajectory_controller/joint_trajectory --set plant.kind=external plant.reset=home plant.command=trajectory
task:
  name: manipulator
  urdf: package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf
  tool: tool0
  start: [-0.9, -1.3, 1.9, -2.17, -1.57, 0]
  target: [0.4, 0.35, 0.15]
  obstacles:
    - {name: wall, box: [[0.3, -0.02, 0], [0.8, 0.02, 0.3]]}

# Or name MoveIt's file as safety.joint_limits.
safety: {max_acceleration: 4, max_jerk: 100}   # rad/s², rad/s³

# How the simulated arm differs from what the global phase believes.
plant: {payload: 3, servo_lag: 0.2, servo_gain: 0.85, sensor_delay: 0.1, sensor_noise: 0.0005}

global: {episodes: 600}
online: {episodes: 10, calibrate: true, noisy: true, guided_directions: 4}
