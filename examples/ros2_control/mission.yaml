# Three joints of an arm under ros2_control. Activate its forward_velocity_controller, and then:
#
#   dps launch mission.yaml
#
# The order of the commands is read from that controller, and its other joints are held still.
# This is tested against a stand-in written from the source of ros2_controllers and of the UR
# driver, and not against those themselves.
task:
  name: arm
  joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint]
  start: [-1, 0.25, -0.8]
  target: [-0.4, 0.6, -1]      # on the same side of the wall
  duration: 3

safety:
  max_command: 0.8             # rad/s
  max_acceleration: 4          # rad/s²
  max_jerk: 100                # rad/s³

plant:
  kind: external
  reset: home

global: {mutation: true, episodes: 2000}
online: {episodes: 10, minutes: 30, calibrate: true, noisy: true, guided_directions: 4}
