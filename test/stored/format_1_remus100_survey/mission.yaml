seed: 0
task:
  name: vehicle
  goal: route
  start: [-40.0, 0.0, -6.0]
  here: null
  origin: null
  control_rate: 5.0
  model: remus100
  packages: []
  xacro_args: null
  cruise_speed: null
  least_speed: null
  turning_radius: null
  run_in: null
  heading_gain: 0.5
  waypoints: [[0.0, 0.0, -6.0]]
  lawnmower:
    length: 30.0
    spacing: 15.0
    lines: 1
    direction: 0.0
  closed: false
  speed: 1.6
  heading: start
  radius: 2.0
  duration: null
  features: [constant, reference_velocity, preview]
controller:
  name: los
  kp: 0.15
  kd: 0.2
  limit: 2.5
  tune: true
  ki: 0.005
  lookahead: 8.0
  kappa: 0.4
  anticipation: 2.0
policy:
  name: linear
  bound: 1.0
  feedforward: null
safety:
  max_stray: 1.0
  max_failures: 3
  max_correction: 1.0
  max_command: 2.5
  max_acceleration: null
  max_jerk: null
  joint_limits: null
  fence: null
  zones: []
  approve: false
  start_tolerance: 3.0
  rest_tolerance: 0.1
  state_timeout: 0.4
  guard_timeout: 0.3
  max_jump: 2.0
  max_uncertainty: 100.0
  max_drop: 5.0
  stop_timeout: 10.0
  stop_service: null
  stop_request: null
  probe: null
  probe_speed: 0.5
simulation:
  kind: builtin
  world: null
  ranges:
    current: [[-0.1, 0.1, 0.0], [0.1, 0.30000000000000004, 0.0]]
    thrust_coefficient: [0.3699, 0.4521]
    turn_feedforward: [0.6, 1.4]
    turn_gain: [0.4, 1.6]
    pitch_gain: [3.6, 8.4]
    sensor_delay: [0.2, 1.4]
  sensor_noise: 0.03
  sensor_delay: 0.2
  current: [0.0, 0.2, 0.0]
  layer_depth: 0.0
  current_noise: 0.0
  current_growth: 0.0
  current_turn: 0.0
  heading: 0.0
  layer_edge: 0.2
  current_veer: 0.0
  gusts: 0.02
  gust_period: 40.0
  water_density: 1025.0
  seabed_depth: null
  seabed_slope: [0.0, 0.0]
  heading_noise: 0.005
  mass: 31.9
  volume: 0.03132
  centre_of_buoyancy: [0.0, 0.0, 0.02]
  inertia: [0.112, 4.03, 4.03]
  added_mass: [0.839, 29.44, 29.44, 0.034, 3.43, 3.43]
  linear_drag: [0.0, 0.0, 3.02, 0.59, 10.8, 7.45]
  quadratic_drag: [6.11, 0.0, 0.0, 0.0, 0.0, 0.0]
  added_coriolis: 0.0
  hull_lift: [0.0, 29.1]
  centre_of_lift: 0.0
  cross_flow_drag: 1.2
  propeller_diameter: 0.14
  propeller_rpm: 1525.0
  thrust_coefficient: 0.411
  thrust_slope: 0.355
  torque_arm: 0.0
  propeller_lag: 1.0
  fin_lift: [0.5, 0.7, 0.5, 0.7]
  fin_stall: 0.35
  fin_drag: 0.6
  fin_limit: 0.262
  fin_lag: 0.1
  fin_inflow: 0.0
  fin_efficiency: 1.0
  rudder_offset: 0.0
  turn_feedforward: 1.0
  turn_gain: 1.0
  turn_integral: 0.2
  pitch_gain: 6.0
  pitch_damping: 4.0
  climb_integral: 0.15
  speed_integral: 0.0
  pitch_limit: 0.4
plant:
  kind: builtin
  world: null
  real_time: false
  reset: service
  connect_timeout: 30.0
  reset_timeout: 10.0
  home_timeout: 900.0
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
  sensor_noise: 0.03
  sensor_delay: 0.4
  current: [-0.1, 0.35, 0.0]
  layer_depth: 0.0
  current_noise: 0.0
  current_growth: 0.0
  current_turn: 0.0
  heading: 0.0
  layer_edge: 0.2
  current_veer: 0.0
  gusts: 0.02
  gust_period: 40.0
  water_density: 1025.0
  seabed_depth: null
  seabed_slope: [0.0, 0.0]
  heading_noise: 0.005
  mass: 31.9
  volume: 0.03132
  centre_of_buoyancy: [0.0, 0.0, 0.02]
  inertia: [0.112, 4.03, 4.03]
  added_mass: [0.839, 29.44, 29.44, 0.034, 3.43, 3.43]
  linear_drag: [0.0, 0.0, 3.02, 0.59, 10.8, 7.45]
  quadratic_drag: [6.11, 0.0, 0.0, 0.0, 0.0, 0.0]
  added_coriolis: 0.0
  hull_lift: [0.0, 29.1]
  centre_of_lift: 0.0
  cross_flow_drag: 1.2
  propeller_diameter: 0.14
  propeller_rpm: 1525.0
  thrust_coefficient: 0.38
  thrust_slope: 0.355
  torque_arm: 0.0
  propeller_lag: 1.0
  fin_lift: [0.5, 0.7, 0.5, 0.7]
  fin_stall: 0.35
  fin_drag: 0.6
  fin_limit: 0.262
  fin_lag: 0.1
  fin_inflow: 0.0
  fin_efficiency: [0.85, 1.0, 0.85, 1.0]
  rudder_offset: 0.0
  turn_feedforward: 1.0
  turn_gain: 1.0
  turn_integral: 0.0
  pitch_gain: 6.0
  pitch_damping: 4.0
  climb_integral: 0.15
  speed_integral: 0.0
  pitch_limit: 0.4
global:
  method: cma_es
  episodes: 48
  rollouts: 4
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
  episodes: 4
  minutes: null
  start_from: null
  rollouts: 1
  reference_episodes: 1
  final_episodes: 5
  guided_directions: 4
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
