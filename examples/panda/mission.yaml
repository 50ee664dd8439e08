# A Panda brings its hand over a wall. Its URDF comes from a package on PyPI:
#
#   pip install --no-deps example-robot-data
#   dps launch mission.yaml
task:
  name: manipulator
  urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
  tool: panda_hand_tcp
  held: {panda_finger_joint1: 0.02}   # the gripper is left alone, half open
  start: [-0.7, 0.2, 0, -2.1, 0, 2.3, 0.8]
  target: [0.4, 0.35, 0.15]
  obstacles:
    - {name: wall, box: [[0.3, -0.02, 0], [0.8, 0.02, 0.3]]}

# Or name MoveIt's file as safety.joint_limits.
safety: {max_acceleration: 4, max_jerk: 100}   # rad/s², rad/s³

plant: {payload: 2, servo_lag: 0.2, servo_gain: 0.85, sensor_delay: 0.1, sensor_noise: 0.0005}

global: {episodes: 600}
online: {episodes: 10, calibrate: true, noisy: true, guided_directions: 4}
