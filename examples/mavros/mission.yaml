# An ArduSub vehicle through mavros. Arm it in GUIDED mode, and then:
#
#   dps launch mission.yaml --remap odom:=/mavros/local_position/odom cmd_vel:=/mavros/setpoint_velocity/cmd_vel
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
  stop_timeout: 20             # ArduSub's integral keeps it going for a while

simulation: {autopilot: ardusub, current: [0.1, 0, 0], layer_depth: 0}

plant:
  kind: external
  reset: home
  command_frame: world         # for mavros's default mav_frame, LOCAL_NED; with BODY_NED it is body

global: {mutation: true, episodes: 2000}
online: {episodes: 10, minutes: 30, calibrate: true, noisy: true, guided_directions: 4}
