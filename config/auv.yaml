# The experiment of Leonetti, Kormushev and Sagratella (2012): an AUV must stay near a box on the
# seabed, in a current too strong to hold against. docs/mission.md lists every key.
seed: 0                      # the same seed gives the same run

task:
  name: auv                  # a Girona 500 with surge, sway, heave and yaw
  start: [0, 0, 0]           # at rest on the surface; metres, east-north-up
  target: [4, 1, -4.8]       # the box
  radius: 1                  # the paper's D: seconds within it are the reward
  duration: 24               # seconds an episode, so 150 make an hour
  control_rate: 10           # Hz

controller:
  name: pd
  kp: 0.5                    # the PD controller: kp (target - position) - kd velocity
  kd: 0.3                    # its damping
  limit: 0.5                 # m/s per axis, applied before the correction is added

policy:
  name: linear               # a 3 x 6 matrix on [target - position, velocity]
  bound: 1                   # the global phase searches [-1, 1] for each of the 18 parameters

safety:
  max_command: 0.5           # m/s per axis, for the PD term plus the correction
  fence: [[-30, -30, -30], [30, 30, 5]]   # out of reach, as the paper has none

simulation:                  # what the global phase believes
  current: [-0.55, 0.05, 0]  # m/s, a little wrong on purpose
  layer_depth: 2             # the water is still above this depth
  mass: 98                   # kg, neutrally buoyant
  added_mass: 49             # kg on each axis
  drag: 148                  # newtons at 1 m/s through the water, per body axis
  max_thrust: 30             # newtons per body axis, for a top speed of 0.45 m/s
  thruster_lag: 0.2          # seconds
  sensor_noise: 0            # metres on each position reading, and half that on velocity
  current_noise: 0           # the share by which the current varies between episodes

plant:                       # what the online phase meets; other keys are the simulation's
  kind: builtin              # builtin, gz, gazebo or external
  current: [-0.6, 0, 0]      # the real current
  reset: service             # service, home or operator

global:
  method: crs                # controlled random search, weighted
  episodes: 2000             # 0 starts the online phase from no correction
  population: 100            # points kept

online:
  method: line_search        # coordinate search with line-search expansions
  episodes: 150              # the hour of battery; every episode on the plant counts
  final_episodes: 3          # of those, the last ones, which measure the result
  step: 0.1                  # the first step, halved on failure and doubled on success
