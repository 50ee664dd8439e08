# A REMUS 100 mows three lines in a cross current. They are closer than its turning circle. The
# reward is minus the RMS distance from the lines, in metres. docs/torpedoes.md explains it.
seed: 0

task:
  name: vehicle
  model: remus100              # a data sheet with fins
  goal: route
  start: [-40, 0, -6]          # metres, east-north-up; it passes there under way
  waypoints: [[0, 0, -6]]      # the first line begins here
  lawnmower: {length: 80, spacing: 15, lines: 3}
  speed: 1.6
  radius: 2                    # it succeeds if it always keeps this near to the lines
  control_rate: 5

controller:
  name: los                    # line of sight, with an integral term
  tune: true                   # the search tunes its gains along with the correction

simulation:                    # what the global phase believes, besides the data sheet
  current: [0, 0.2, 0]
  gusts: 0.02
  gust_period: 40
  sensor_noise: 0.03
  heading_noise: 0.005
  sensor_delay: 0.2

plant:                         # what the online phase meets; other keys are the simulation's
  current: [-0.1, 0.35, 0]
  fin_efficiency: [0.85, 1, 0.85, 1]
  thrust_coefficient: 0.38
  turn_integral: 0             # its autopilot has no integrator on the rate of turn
  sensor_delay: 0.4

global:
  method: cma_es
  step: 0.1
  robust: true                 # every candidate meets the same draws from simulation.ranges
  rollouts: 4
  episodes: 4000

online:
  episodes: 3
  calibrate: true              # fit the simulation to each lap, and search it again
  calibration_episodes: 6000   # simulated, for each of those searches
  method: line_search          # carries on where the model stops helping
  noisy: true
  guided_directions: 4
