# A three-joint arm must carry a payload over a wall and hold it at the goal. Its PD controller
# swings straight into the wall, and the payload is heavier than the simulation believes.
# docs/mission.md lists every key.
seed: 0                      # the same seed gives the same run

task:
  name: arm
  joints: [turntable, shoulder, elbow]   # as named in joint_states
  start: [-1, 0.25, -0.8]    # rad; the payload is on one side of the wall
  target: [1, 0.25, -0.8]    # the same pose on the other side
  radius: 0.05               # metres; seconds with the payload this near the goal are the reward
  duration: 6                # seconds an episode
  wall: [[0.4, -0.03, 0], [1, 0.03, 0.4]]   # its lowest and highest corner, in metres
  clearance: 0.07            # nearer than this to the wall or the table, the episode is aborted

policy:
  name: linear               # a 3 x 6 matrix on [target - angles, joint velocities]

simulation:                  # what the global phase believes
  payload: 1                 # kg
  friction: 1                # N m s in each joint
  max_torque: [12, 31, 16]   # N m; the shoulder has little to spare

plant:                       # what the online phase meets; other keys are the simulation's
  kind: builtin              # builtin, gazebo or external
  payload: 1.5               # half as heavy again, so the shoulder lifts it more slowly
  friction: 1.5

global:
  method: crs
  episodes: 2000
  population: 100

online:
  method: line_search
  episodes: 150              # every episode on the plant counts
  final_episodes: 3          # of those, the last ones, which measure the result
  step: 0.1
