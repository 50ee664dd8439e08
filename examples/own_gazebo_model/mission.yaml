# Your own Gazebo model is both the plant and the first belief about it. Try it with:
#
#   make gazebo MISSION=examples/own_gazebo_model/mission.yaml
task:
  name: vehicle
  model: perch.sdf.xacro       # counted from this file's folder
  start: [0, 0, -0.5]
  target: [4, 1, -4.8]

safety:
  fence: [[-30, -30, -30], [30, 30, 5]]

simulation:
  current: [-0.55, 0, 0]
  layer_depth: 2

plant:
  kind: gz                     # add `world: my.world` to run it in a world of your own
  current: [-0.6, 0.1, 0]
  layer_depth: 1.7
  sensor_noise: 0.02
  sensor_delay: 0.2

global: {method: crs, mutation: true, population: 100, robust: true, rollouts: 8, episodes: 12000}
online: {episodes: 5, calibrate: true, calibration_episodes: 6000}
