# A BlueROV2 Heavy waits in a swell, before a cage that sways under a drifting boat. The simulator
# publishes the cage on dps/target. docs/tutorial-dock.md docks there:
#
#   dps serve bluerov2_dock
#   ros2 topic pub --once /dps/goal std_msgs/msg/String "data: '{goal: dock, speed: 0.1}'"
seed: 0

task:
  name: vehicle
  model: bluerov2
  goal: hold                   # what `dps launch` learns; a dock is sent as a goal
  start: [0, 0, -4]            # metres, east-north-up
  target: [0, 0, -4]
  radius: 0.5
  duration: 20

controller: {name: pd, limit: 1}

safety:
  max_command: 1
  fence: [[-8, -8, -10], [12, 10, 0.5]]

simulation:                    # what the planner believes, besides the data sheet
  current: [-0.1, 0.05, 0]
  layer_depth: 0
  sensor_noise: 0.005
  sensor_delay: 0.15

plant:                         # what the vehicle meets; other keys are the simulation's
  reset: none
  current: [-0.15, 0.1, 0]
  wave_height: 0.5
  wave_period: 6
  wave_direction: 0.6
  target:
    position: [4, 1, -4.5]
    heading: 0.4
    drift: 0.04
    sway: [0.15, 0.25, 0.1]
    yaw: 0.08
    noise: 0.005

global: {method: cma_es, step: 0.1, robust: true, rollouts: 4, episodes: 2000}
online: {episodes: 5, calibrate: true}
