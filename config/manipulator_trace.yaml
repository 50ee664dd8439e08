# A six-joint arm traces a circle at 8 cm/s. The real arm is slower and more loaded than the
# simulation believes, and a feed-forward is learned lap by lap. docs/paths.md explains it.
seed: 0

task:
  name: manipulator
  urdf: six_joint              # or your own URDF or xacro
  start: [0, 0.5, 1.4, 0, 0.9, 0]   # the joints (rad); `dps check` says where the tool then is
  goal: path
  points:
    - {centre: [0.509, 0, 0.343]}    # once around; or lines and arcs, or a CSV file of poses
  speed: 0.08                  # m/s
  acceleration: 0.2            # m/s²
  radius: 0.02                 # the reward is minus the RMS error; it succeeds within this
  features: []

policy:
  feedforward: 0.15            # seconds between its knots
  bound: 0.5

safety:
  max_acceleration: 4          # rad/s²; or name MoveIt's file as joint_limits
  max_jerk: 100                # rad/s³

plant:                         # what the online phase meets; other keys are the simulation's
  payload: 3                   # kg
  servo_lag: 0.2
  servo_gain: 0.85
  sensor_delay: 0.1
  sensor_noise: 0.0001         # rad

global: {method: crs, robust: true, rollouts: 3, episodes: 900}
online: {episodes: 8, calibrate: true, calibration_episodes: 1000, noisy: true}
