seed: 0
task:
  name: vehicle
  goal: hold
  start: [[-0.1, -0.1, -3.1], [0.1, 0.1, -2.9]]
  here: null
  origin: null
  control_rate: 10.0
  model: bluerov2
  packages: []
  xacro_args: null
  radius: 0.3
  duration: 20.0
  features: [constant]
  target: [0.0, 0.0, -3.0]
  heading: start
controller:
  name: pd
  kp: 0.5
  kd: 0.3
  limit: 0.5
  tune: false
policy:
  name: linear
  bound: 1.0
  feedforward: null
safety:
  max_stray: 1.0
  max_failures: 3
  max_correction: 1.0
  max_command: 0.5
  max_acceleration: null
  max_jerk: null
  joint_limits: null
  fence: null
  zones: []
  approve: false
  start_tolerance: 0.3
  rest_tolerance: 0.1
  state_timeout: 0.4
  guard_timeout: 0.3
  max_jump: 0.5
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
    current: [[-0.35, -0.1, 0.0], [-0.15, 0.1, 0.0]]
    layer_depth: [0.0, 0.4]
    quadratic_drag: [[119.85, 184.45, 161.5, 1.19, 0.47, 1.5], [162.15, 249.55, 218.5, 1.19, 0.47, 1.5]]
  sensor_noise: 0.02
  sensor_delay: 0.2
  current: [-0.25, 0.0, 0.0]
  layer_depth: 0.0
  current_noise: 0.0
  current_growth: 0.0
  current_turn: 0.0
  heading: 0.0
  layer_edge: 0.2
  current_veer: 0.0
  gusts: 0.03
  gust_period: 12.0
  water_density: 1000.0
  seabed_depth: 6.0
  seabed_slope: [0.0, 0.0]
  heading_noise: 0.0
  mass: 13.5
  volume: 0.0134
  centre_of_buoyancy: [0.0, 0.0, 0.01]
  inertia: [0.26, 0.23, 0.37]
  added_mass: [6.36, 7.12, 18.68, 0.189, 0.135, 0.222]
  linear_drag: [13.7, 0.0, 33.0, 0.0, 0.8, 0.0]
  quadratic_drag: [141.0, 217.0, 190.0, 1.19, 0.47, 1.5]
  thruster_limit: 14.0
  thruster_efficiency: 1.0
  thruster_reverse: 0.78
  thruster_dead_band: 0.2
  thruster_lag: 0.1
  shared_saturation: 0.0
  velocity_gain: [100.0, 100.0, 130.0, 3.0, 3.0, 3.0]
  integral_rate: 0.4
  feedforward: 1.0
  levelling_gain: 3.0
  autopilot: generic
  ardusub_velocity_p: 6.0
  ardusub_velocity_i: 0.5
  ardusub_climb_gain: 0.8
  ardusub_dead_band: 28.0
  ardusub_curve: 0.5
  tether_anchor: [0.0, 0.0, 0.0]
  tether_slack: 0.0
  tether_stiffness: 0.0
  tether_drag: 0.0
plant:
  kind: builtin
  world: null
  real_time: true
  reset: none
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
  sensor_noise: 0.02
  sensor_delay: 0.3
  current: [-0.3, 0.1, 0.0]
  layer_depth: 0.0
  current_noise: 0.0
  current_growth: 0.0
  current_turn: 0.0
  heading: 0.0
  layer_edge: 0.2
  current_veer: 0.0
  gusts: 0.03
  gust_period: 12.0
  water_density: 1000.0
  seabed_depth: 6.0
  seabed_slope: [0.0, 0.0]
  heading_noise: 0.0
  mass: 13.5
  volume: 0.0134
  centre_of_buoyancy: [0.0, 0.0, 0.01]
  inertia: [0.26, 0.23, 0.37]
  added_mass: [6.36, 7.12, 18.68, 0.189, 0.135, 0.222]
  linear_drag: [13.7, 0.0, 33.0, 0.0, 0.8, 0.0]
  quadratic_drag: [141.0, 217.0, 190.0, 1.19, 0.47, 1.5]
  thruster_limit: 14.0
  thruster_efficiency: [1.0, 0.85, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  thruster_reverse: 0.78
  thruster_dead_band: 0.2
  thruster_lag: 0.1
  shared_saturation: 0.0
  velocity_gain: [100.0, 100.0, 130.0, 3.0, 3.0, 3.0]
  integral_rate: 0.0
  feedforward: 1.0
  levelling_gain: 3.0
  autopilot: generic
  ardusub_velocity_p: 6.0
  ardusub_velocity_i: 0.5
  ardusub_climb_gain: 0.8
  ardusub_dead_band: 28.0
  ardusub_curve: 0.5
  tether_anchor: [0.0, 0.0, 0.0]
  tether_slack: 0.0
  tether_stiffness: 0.0
  tether_drag: 0.5
global:
  method: cma_es
  episodes: 8000
  rollouts: 8
  robust: true
  finalists: 0
  finalist_episodes: 20
  workers: null
  scheduler: null
  episode_timeout: 600.0
  adapt_rollouts: false
  rank_tolerance: 0.2
  max_rollouts: 100
  step: 0.1
  population: null
  rates: hansen
  eliteness: null
  tolerance: 1.0e-11
online:
  method: line_search
  episodes: 15
  minutes: null
  start_from: null
  rollouts: 1
  reference_episodes: 1
  final_episodes: 5
  guided_directions: 4
  calibrate: true
  adapt: false
  calibration_episodes: 6000
  fit_tolerance: 0.05
  step: 0.1
  contraction: 0.5
  expansion: 2.0
  sufficient_gain: 1.0e-06
  tolerance: 1.0e-06
  directions: null
  noisy: true
  evidence: 1.0
