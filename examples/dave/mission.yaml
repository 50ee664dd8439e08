# A BlueROV2 Heavy in DAVE, with no autopilot on its thrusters:
#
#   dps launch mission.yaml --namespace model/bluerov2_heavy --remap odom:=odometry
#
# DAVE's launch also starts ArduSub, whose plugin writes to the same thrusters. Take the
# ArduPilotPlugin out of the model.
# This is tested against a stand-in written from DAVE's source, and not against DAVE itself.
task:
  name: vehicle
  model: bluerov2_heavy.yaml   # DAVE's own, beside this file
  start: [0, 0, -1]            # metres, east-north-up, whatever the robot's own axes
  target: [2, 1, -2]
  radius: 0.5
  duration: 12

safety:
  fence: [[-3, -3, -4], [5, 4, 0.5]]   # set your own site's

simulation: {current: [0.1, 0, 0], layer_depth: 0, water_density: 1025}

plant:
  kind: external
  reset: home
  command: thrusters           # dps_ros runs the velocity loop and the allocation
  thruster_unit: newtons
  thruster_topics:
    - joint/thruster1_joint/cmd_thrust
    - joint/thruster2_joint/cmd_thrust
    - joint/thruster3_joint/cmd_thrust
    - joint/thruster4_joint/cmd_thrust
    - joint/thruster5_joint/cmd_thrust
    - joint/thruster6_joint/cmd_thrust
    - joint/thruster7_joint/cmd_thrust
    - joint/thruster8_joint/cmd_thrust

global: {mutation: true, episodes: 2000}
online: {episodes: 10, minutes: 30, calibrate: true, noisy: true, guided_directions: 4}
