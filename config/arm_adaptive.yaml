# The mission of arm.yaml, learned in as few real episodes as we know how: a robust global phase,
# then calibration, with a line search for noise to fall back on. docs/few-episodes.md explains it.
seed: 0

task:
  name: arm

simulation:                    # what the global phase believes
  payload: 1                   # kg
  friction: 1                  # N m s in each joint
  # ranges: by default from half to twice each. The global phase draws from them, and calibration
  # fits them.

plant:                         # what the online phase meets
  payload: 1.5
  friction: 1.5
  sensor_noise: 0.002          # rad

global:
  method: crs
  mutation: true               # the faster variant
  population: 100
  robust: true                 # every candidate meets the same draws from the ranges,
  rollouts: 8                  # this many of them
  finalists: 5                 # the best few are measured again, on fresh draws,
  finalist_episodes: 64        # this many each
  episodes: 12000

online:
  episodes: 150                # ten give most of the gain
  calibrate: true              # fit the payload and the friction, and search the simulation again
  method: line_search          # takes over if the simulation cannot explain the plant
  noisy: true                  # it accepts a step only on evidence
  guided_directions: 4         # and searches only the directions that matter in the simulation
