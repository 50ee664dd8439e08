seed: 0
task:
  name: manipulator
  goal: path
  start: [0.0, 0.5, 1.4, 0.0, 0.9, 0.0]
  here: null
  origin: null
  control_rate: 20.0
  urdf: six_joint
  packages: []
  xacro_args: null
  tool: null
  joints: null
  held: null
  orientation: null
  orientation_radius: 0.1
  obstacles: []
  table: 0.0
  clearance: 0.02
  stop_time: 0.4
  search_margin: 0.01
  allowed_contacts: []
  points: [{position: null, via: null, centre: [0.509, 0.0, 0.343], axis: [0.0, 0.0, 1.0], angle: 6.283185307179586,
      orientation: null, blend: null, time: null}]
  closed: false
  blend: 0.0
  speed: 0.2
  acceleration: 0.5
  heading: start
  radius: 0.05
  duration: null
  features: []
controller:
  name: pd
  kp: 2.0
  kd: 0.0
  limit: 0.4
  tune: false
policy:
  name: linear
  bound: 0.5
  feedforward: 0.3
safety:
  max_stray: 1.0
  max_failures: 3
  max_correction: 1.0
  max_command: 1.0
  max_acceleration: 4.0
  max_jerk: 100.0
  joint_limits: null
  fence: null
  zones: []
  approve: false
  start_tolerance: 0.03
  rest_tolerance: 0.1
  state_timeout: 0.4
  guard_timeout: 0.3
  max_jump: 0.1
  max_uncertainty: 100.0
  max_drop: 5.0
  stop_timeout: 10.0
  stop_service: null
  stop_request: null
  probe: null
  probe_speed: 0.2
simulation:
  kind: builtin
  world: null
  ranges:
    servo_lag: [0.025, 0.15000000000000002]
    sensor_delay: [0.0, 0.1]
  sensor_noise: 0.0
  sensor_delay: 0.0
  payload: 0.0
  friction: 0.01
  servo_lag: 0.05
  servo_gain: 1.0
  servo_compliance: 0.1
plant:
  kind: builtin
  world: null
  real_time: false
  reset: service
  connect_timeout: 30.0
  reset_timeout: 10.0
  home_timeout: 120.0
  operator_timeout: 1800.0
  state: auto
  axes: enu
  twist_frame: body
  command: velocity
  command_axes: null
  command_frame: body
  command_type: auto
  command_joints: null
  command_scale: 1.0
  joint_signs: null
  joint_offsets: null
  thruster_unit: speed
  thruster_topics: null
  frame_id: null
  sensor_noise: 0.0001
  sensor_delay: 0.1
  payload: 3.0
  friction: 0.01
  servo_lag: 0.2
  servo_gain: 0.85
  servo_compliance: 0.1
global:
  method: crs
  episodes: 0
  rollouts: 3
  robust: true
  finalists: 0
  finalist_episodes: 20
  workers: null
  scheduler: null
  episode_timeout: 600.0
  population: null
  tolerance: 1.0e-06
  mutation: true
  include_start: false
  batch: 8
online:
  method: line_search
  episodes: 4
  minutes: null
  start_from: null
  rollouts: 1
  reference_episodes: 1
  final_episodes: 5
  guided_directions: 0
  calibrate: true
  adapt: false
  calibration_episodes: 1000
  fit_tolerance: 0.05
  step: 0.1
  contraction: 0.5
  expansion: 2.0
  sufficient_gain: 1.0e-06
  tolerance: 1.0e-06
  directions: null
  noisy: true
  evidence: 1.0
