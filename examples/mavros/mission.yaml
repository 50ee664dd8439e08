# An ArduSub vehicle through mavros. Arm it in GUIDED mode, and then:
#
#   dps launch mission.yaml --remap odom:=/mavros/local_position/odom setpoint:=/mavros/setpoint_trajectory/local
#
# This is tested against a stand-in written from mavros's source, and not against mavros itself.
task:
  name: vehicle
  model: bluerov2              # the Heavy; bluerov2_standard has six thrusters
  start: [0, 0, -1]            # metres, east-north-up, whatever the robot's own axes
  target: [2, 1, -2]
  radius: 0.5
  duration: 12

safety:
  fence: [[-3, -3, -4], [5, 4, 0.5]]   # set your own site's

simulation: {autopilot: ardusub, current: [0.1, 0, 0], layer_depth: 0}

plant:
  kind: external
  reset: home
  command: setpoint            # ArduSub's own position controller is the base

global: {mutation: true, episodes: 2000}
online: {episodes: 10, minutes: 30, calibrate: true, noisy: true, guided_directions: 4}
