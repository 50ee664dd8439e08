# The mission of auv.yaml, learned in as few real episodes as we know how: a robust global phase,
# then calibration, with a line search for noise to fall back on. docs/few-episodes.md explains it.
seed: 0

task:
  name: auv
  target: [4, 1, -4.8]         # metres, east-north-up

safety:
  fence: [[-30, -30, -30], [30, 30, 5]]   # out of reach, as in auv.yaml; set your own site's

simulation:                    # what the global phase believes
  current: [-0.55, 0.05, 0]
  # ranges: by default the current within 0.1 m/s, the layer within 0.4 m, thrust and drag within
  # 15 %. The global phase draws from them, and calibration fits them.

plant:                         # what the online phase meets
  current: [-0.6, 0, 0]
  sensor_noise: 0.02           # metres
  current_noise: 0.03          # the current differs by 3 % from one episode to the next

global:
  method: crs
  mutation: true               # the faster variant
  population: 100              # large, so that it is not caught on the PD controller's plateau
  robust: true                 # every candidate meets the same draws from the ranges,
  rollouts: 8                  # this many of them
  finalists: 5                 # the best few are measured again, on fresh draws,
  finalist_episodes: 64        # this many each
  episodes: 12000

online:
  episodes: 150                # ten give most of the gain
  calibrate: true              # fit the simulation to each trajectory, and search it again
  method: line_search          # takes over if the simulation cannot explain the plant
  noisy: true                  # it accepts a step only on evidence
  guided_directions: 4         # and searches only the directions that matter in the simulation
