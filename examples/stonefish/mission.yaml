# A BlueROV2 Heavy in Stonefish. The topics are those that your scenario file names:
#
#   dps launch mission.yaml --remap odom:=/bluerov2/odometry thrusters:=/bluerov2/setpoint/pwm
#
# Each thruster's <specs> needs normalized_setpoint="true". By default a set-point is in rad/s.
# The data sheet's thrusters must have the scenario's order and directions, and its thruster_limit
# must be their thrust at a set-point of 1.
# This is tested against a stand-in written from Stonefish's source, and not against Stonefish.
task:
  name: vehicle
  model: bluerov2_heavy.yaml   # beside this file
  start: [0, 0, -1]            # metres, east-north-up, whatever the robot's own axes
  target: [2, 1, -2]
  radius: 0.5
  duration: 12

safety:
  fence: [[-3, -3, -4], [5, 4, 0.5]]   # set your own site's

simulation: {current: [0.1, 0, 0], layer_depth: 0}

plant:
  kind: external
  reset: home
  axes: ned
  command: thrusters           # dps_ros runs the velocity loop and the allocation
  thruster_unit: speed         # each propeller's, from -1 to 1

global: {mutation: true, episodes: 2000}
online: {episodes: 10, minutes: 30, calibrate: true, noisy: true, guided_directions: 4}
