# A BlueROV2 Heavy goes out, mows a sloping seabed at a fixed altitude, holds over a find and comes
# back, in a current that turns as it goes. docs/missions.md explains the legs.
seed: 0

task:
  name: vehicle
  model: bluerov2
  start: [0, 0, -1]            # metres, east-north-up; or `here`
  origin: {latitude: 41.78, longitude: 3.03}   # of the odometry's frame
  radius: 0.5                  # a leg succeeds if its error stays below this
  legs:                        # or  plan: survey.plan  from QGroundControl
    - {goal: route, waypoints: [[4, 0, -4]], speed: 0.3}
    - {goal: route, lawnmower: {length: 6, spacing: 1.5, lines: 3}, speed: 0.25, altitude: 2}
    - {goal: hold, target: {latitude: 41.78004, longitude: 3.0301, depth: 3}, duration: 15}
    - {goal: route, waypoints: [start], heading: track}

controller:
  name: pid
  tune: true                   # the search tunes its nine gains along with the correction

simulation:                    # what the global phase believes, besides the data sheet
  current: [0, 0.2, 0]
  layer_depth: 0
  seabed_depth: 6
  thruster_limit: 25
  gusts: 0.02
  sensor_noise: 0.02
  sensor_delay: 0.2

plant:                         # what the online phase meets; other keys are the simulation's
  current: [-0.05, 0.25, 0]
  current_veer: 0.008          # rad/s: a right angle over the mission
  seabed_depth: 6.5
  seabed_slope: [0.12, -0.05]  # it rises towards east
  thruster_efficiency: [1, 0.85, 1, 1, 1, 1, 1, 1]
  integral_rate: 0             # its velocity loop has no integrator
  tether_drag: 0.5
  sensor_delay: 0.3

global:
  method: cma_es
  step: 0.1
  robust: true                 # every candidate meets the same draws from simulation.ranges
  rollouts: 4
  episodes: 3000

online:
  episodes: 5
  calibrate: true              # fit the simulation to each trajectory, and search it again
  calibration_episodes: 2000   # simulated, for each of those searches
