## Fitted by dps calibrate. The simulation explains the plant: over 60 s of data its paths are off
## by 0.040 m, and over 12 s that it had not seen by 0.039 m.
# A dps_ros mission. To change a key that is commented out, remove its '# '.
# The conditions under `plant` default to those under `simulation`.
seed: 0

task:
  name: vehicle
  ## What is wanted: a goal's name, or `file.py:Class`.
  # goal: reach
  ## Where an episode begins, at rest (m, ENU; or an arm's joints in rad): a point, or the lowest
  ## and highest corner of a region.
  # start: [0.0, 0.0, 0.0]
  ## Commands a second (Hz). (at least 1, at most 1,000)
  # control_rate: 10.0
  ## A shipped data sheet (`bluerov2`, `girona500`), a YAML file, or its contents.
  # model: bluerov2
  ## How near counts as there (m). (above 0)
  # radius: 1.0
  ## The length of an episode (s). (above 0, at most 3,600)
  duration: 12.0
  ## What the policy sees besides the errors in position and velocity: `constant` is 1,
  ## `reference_velocity` is that, and `preview` is how it changes in the next half second.
  # features: []
  ## The point to be at (m, ENU; 0 is the surface), a manipulator's tool's place (m), or the joints
  ## of `arm` (rad).
  target: [2.0, 0.5, -2.5]

controller:
  name: pd
  ## The gain on the error: one, or one an axis (1/s). (at least 0)
  # kp: 0.5
  ## The gain on the error in velocity. (at least 0)
  # kd: 0.3
  ## The limit on each axis, before the correction is added (m/s or rad/s). (above 0)
  # limit: 0.5
  ## Let the search tune each axis's gains along with the correction.
  # tune: false

policy:
  name: linear
  ## The global phase searches each parameter within plus or minus this. (above 0)
  # bound: 1.0

safety:
  ## How far any parameter of an online trial may be from the current policy's. (above 0)
  # max_stray: 1.0
  ## Void episodes in a row that end the run. (at least 1)
  # max_failures: 3
  ## The limit on the correction, per axis (m/s or rad/s). (at least 0)
  # max_correction: 1.0
  ## The limit on the command, per axis; for a manipulator at its tool and at its joints (m/s or
  ## rad/s). (above 0)
  # max_command: 0.5
  ## The lowest and highest corner of the box to stay in (m), or an arm's joint limits (rad). If
  ## null, 10 beyond the start and the reference, or else the URDF's limits.
  fence: [[-30.0, -30.0, -30.0], [30.0, 30.0, 5.0]]
  ## How far from the start an episode may begin, per axis (m or rad). (above 0)
  # start_tolerance: 0.3
  ## How fast the robot may move as an episode begins, per axis (m/s or rad/s). (above 0)
  # rest_tolerance: 0.1
  ## A longer silence, or gap between stamps, stops the robot and voids the episode (s). (above 0,
  ## at most 60)
  # state_timeout: 0.4
  ## If the controller node is silent for this long, the guard stops an external robot (s). (at
  ## least 0.1, at most 60)
  # guard_timeout: 0.3
  ## An external robot's position is set aside if it is this much further from the last than its
  ## speed and its noise explain (m or rad). (above 0)
  # max_jump: 0.5
  ## Whether small pulses may test how an external robot answers. If null, they do in a learning run
  ## and not in a deployment.
  # probe: null
  ## The size of those pulses, up to half of `max_command` (m/s or rad/s). (above 0)
  # probe_speed: 0.2

simulation:
  ## What runs the global phase. (builtin, gazebo)
  # kind: builtin
  ## `[low, high]` for each uncertain condition: what `global.robust` draws, and the prior from
  ## which `online.calibrate` fits it. By default the task's own, around its values.
  ranges: {"current": [[-0.61649, 0.026839, 0.0], [-0.56649, 0.076839, 0.0]], "layer_depth": [1.696, 1.896], "quadratic_drag": [[121.09, 198.0, 166.18, 1.19, 0.47, 1.5], [163.39, 263.1, 223.18, 1.19, 0.47, 1.5]]}
  ## Standard deviation of each position reading; half of it on velocities. (at least 0)
  # sensor_noise: 0.0
  ## The age of each reading (s). (at least 0, at most 5)
  sensor_delay: 0.20643
  ## The current below the layer (m/s, ENU). (at least -10, at most 10)
  current: [-0.59149, 0.051839, 0.0]
  ## The depth at which the current begins (m). (at least 0)
  layer_depth: 1.796
  ## Each episode scales the current by 1 + this N(0, 1). (at least 0, at most 1)
  # current_noise: 0.0
  ## The share by which the current grows each metre below the layer. (at least -1, at most 1)
  current_growth: 0.031266
  ## How the current turns below the layer (rad/m).
  current_turn: 0.013159
  ## The heading at the start (rad, from east towards north).
  # heading: 0.0
  ## The mass in air (kg). (above 0)
  # mass: 13.5
  ## The water that it displaces (m³). (above 0)
  volume: 0.013344
  ## From the centre of gravity (m). In a mission z is up, whatever the sheet's frame.
  centre_of_buoyancy: [0.0, 0.0, 0.010309]
  ## About the centre of gravity, in roll, pitch and yaw (kg m²). (above 0)
  # inertia: [0.26, 0.23, 0.37]
  ## On the six axes, as positive numbers (kg, kg m²). (at least 0)
  added_mass: [6.7296, 7.3509, 18.911, 0.189, 0.135, 0.222]
  ## On the six axes, as positive numbers (N s/m, N m s). (at least 0)
  linear_drag: [13.737, 0.65172, 33.759, 0.0, 0.8, 0.0]
  ## On the six axes, as positive numbers (N s²/m², N m s²). (at least 0)
  quadratic_drag: [142.24, 230.55, 194.68, 1.19, 0.47, 1.5]
  ## The most that a thruster gives forwards: one value, or one each (N). (above 0)
  thruster_limit: 14.0
  ## The share of its demand that a thruster delivers: one, or one each. (at least 0, at most 2)
  thruster_efficiency: [1.013, 0.86781, 1.0002, 1.0098, 0.99878, 0.98144, 0.96967, 0.98789]
  ## Thrust in reverse, as a share of that forwards. (at least 0, at most 1.5)
  thruster_reverse: 0.78832
  ## A smaller demand gives no thrust (N). (at least 0)
  thruster_dead_band: 0.12305
  ## The thrusters' time constant (s). (above 0, at most 5)
  thruster_lag: 0.099816
  ## With 0 each thruster is cut at its own limit. With 1 all level thrusters, and all upright ones,
  ## are scaled down together. (at least 0, at most 1)
  shared_saturation: 0.0014588
  ## The velocity loop's gain on the six axes (N s/m, N m s). A sheet that leaves it out gets a
  ## well-damped loop. (at least 0)
  velocity_gain: [98.22, 103.29, 132.4, 3.0, 3.0, 2.8129]
  ## The velocity loop's integral gain over its gain (1/s); 0 for none. (at least 0)
  integral_rate: 0.39108
  ## The share of the data sheet's drag that the velocity loop feeds forward. (at least 0, at most
  ## 5)
  feedforward: 0.99087
  ## The rate of roll and pitch that it asks for, for each radian (1/s). (at least 0)
  # levelling_gain: 3.0
  ## The depth over which the current sets in (m). (above 0)
  layer_edge: 0.20468
  ## How the current turns with time (rad/s).
  # current_veer: 0.0
  ## The standard deviation of the current's changes, east and north (m/s). (at least 0)
  # gusts: 0.0
  ## The typical period of those changes (s). (above 0)
  # gust_period: 12.0
  ## 1,025 in the sea (kg/m³). (at least 900, at most 1,300)
  # water_density: 1000.0
  ## The depth of a level seabed (m). (above 0)
  seabed_depth: 6.0
  ## Where the tether is made fast (m, ENU).
  # tether_anchor: [0.0, 0.0, 0.0]
  ## Within this distance it does not pull (m). (at least 0)
  # tether_slack: 0.0
  ## Its pull for each metre further (N/m). (at least 0)
  tether_stiffness: 0.1444
  ## Its quadratic drag, for each metre from the anchor (N s²/m³). (at least 0)
  tether_drag: 0.026262
  ## Standard deviation of each heading reading (rad). (at least 0)
  # heading_noise: 0.0

plant:
  ## What runs the online phase; `external` is anything that you start yourself. (builtin, gazebo,
  ## external)
  # kind: builtin
  ## Run a simulated plant by the clock. Otherwise it takes one step for each command.
  # real_time: false
  ## How the robot gets back to the start: the `reset` service, its own controller, or a person who
  ## then calls `dps/resume`. With `none` it begins wherever it is. (service, home, operator, none)
  # reset: service
  ## Where an external robot's state comes from; `auto` is `odom` for a vehicle. With
  ## `pose_and_twist` it is on the two topics `pose` and `twist`. (auto, odom, pose_and_twist,
  ## joint_states)
  # state: auto
  ## The convention of an external vehicle's topics. The mission itself is always ENU. (enu, ned)
  # axes: enu
  ## The frame of the twist that an external vehicle reports. (body, world)
  # twist_frame: body
  ## What an external robot takes; a simulated one always takes velocities. `position` and
  ## `trajectory` are for arms. For `thrusters`, the controller node runs the velocity loop and the
  ## allocation of the data sheet. (velocity, position, trajectory, thrusters)
  # command: velocity
  ## The convention of `cmd_vel`, where it is not that of `axes`.
  # command_axes: null
  ## The frame in which an external vehicle takes `cmd_vel`. (body, world)
  # command_frame: body
  ## The type of `cmd_vel`; `auto` takes that of the robot's subscription. (auto, twist,
  ## twist_stamped)
  # command_type: auto
  ## The joints in an arm's commands, in their order. By default the `joints` parameter of its
  ## ros2_control controller, or else `task.joints`.
  # command_joints: null
  ## Multiplies a velocity command as it is sent, to mend a sign or a unit: one factor, or one for
  ## each of `task.joints`, or for a twist's x, y, z and yaw.
  # command_scale: 1.0
  ## 1 or -1 for each of `task.joints`: the robot's value is ours times this, plus an offset.
  # joint_signs: null
  ## Those offsets (rad or m).
  # joint_offsets: null
  ## A set-point is the propeller's `speed` or its `thrust`, from -1 to 1 at the data sheet's
  ## `thruster_limit`; or it is in `newtons`. (speed, thrust, newtons)
  # thruster_unit: speed
  ## A `Float64` topic for each thruster, in the data sheet's order. By default all set-points go to
  ## `thrusters`, as one `Float64MultiArray`.
  # thruster_topics: null
  ## If given, the frame that `odom` must be in.
  # frame_id: null
  ## How long to wait for the robot and the other nodes to appear (s). (above 0)
  # connect_timeout: 30.0
  ## How long the `reset` service, and then settling at the start, may take (s). (above 0)
  # reset_timeout: 10.0
  ## How long driving home may take (s). (above 0)
  # home_timeout: 120.0
  ## How long to wait for `dps/resume`, after a pause or for a reset (s). (above 0)
  # operator_timeout: 1800.0
  ## Standard deviation of each position reading; half of it on velocities. (at least 0)
  sensor_noise: 0.02
  ## The age of each reading (s). (at least 0, at most 5)
  sensor_delay: 0.2
  ## The current below the layer (m/s, ENU). (at least -10, at most 10)
  current: [-0.6, 0.05, 0.0]
  ## The depth at which the current begins (m). (at least 0)
  layer_depth: 1.8
  ## Each episode scales the current by 1 + this N(0, 1). (at least 0, at most 1)
  # current_noise: 0.0
  ## The share by which the current grows each metre below the layer. (at least -1, at most 1)
  current_growth: 0.0
  ## How the current turns below the layer (rad/m).
  current_turn: 0.0
  ## The heading at the start (rad, from east towards north).
  # heading: 0.0
  ## The mass in air (kg). (above 0)
  # mass: 13.5
  ## The water that it displaces (m³). (above 0)
  volume: 0.0134
  ## From the centre of gravity (m). In a mission z is up, whatever the sheet's frame.
  centre_of_buoyancy: [0.0, 0.0, 0.01]
  ## About the centre of gravity, in roll, pitch and yaw (kg m²). (above 0)
  # inertia: [0.26, 0.23, 0.37]
  ## On the six axes, as positive numbers (kg, kg m²). (at least 0)
  added_mass: [6.36, 7.12, 18.68, 0.189, 0.135, 0.222]
  ## On the six axes, as positive numbers (N s/m, N m s). (at least 0)
  linear_drag: [13.7, 0.0, 33.0, 0.0, 0.8, 0.0]
  ## On the six axes, as positive numbers (N s²/m², N m s²). (at least 0)
  quadratic_drag: [141.0, 217.0, 190.0, 1.19, 0.47, 1.5]
  ## The most that a thruster gives forwards: one value, or one each (N). (above 0)
  # thruster_limit: 14.0
  ## The share of its demand that a thruster delivers: one, or one each. (at least 0, at most 2)
  thruster_efficiency: [1.0, 0.85, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  ## Thrust in reverse, as a share of that forwards. (at least 0, at most 1.5)
  thruster_reverse: 0.78
  ## A smaller demand gives no thrust (N). (at least 0)
  thruster_dead_band: 0.2
  ## The thrusters' time constant (s). (above 0, at most 5)
  thruster_lag: 0.1
  ## With 0 each thruster is cut at its own limit. With 1 all level thrusters, and all upright ones,
  ## are scaled down together. (at least 0, at most 1)
  shared_saturation: 0.0
  ## The velocity loop's gain on the six axes (N s/m, N m s). A sheet that leaves it out gets a
  ## well-damped loop. (at least 0)
  velocity_gain: [100.0, 100.0, 130.0, 3.0, 3.0, 3.0]
  ## The velocity loop's integral gain over its gain (1/s); 0 for none. (at least 0)
  integral_rate: 0.4
  ## The share of the data sheet's drag that the velocity loop feeds forward. (at least 0, at most
  ## 5)
  feedforward: 1.0
  ## The rate of roll and pitch that it asks for, for each radian (1/s). (at least 0)
  # levelling_gain: 3.0
  ## The depth over which the current sets in (m). (above 0)
  layer_edge: 0.2
  ## How the current turns with time (rad/s).
  # current_veer: 0.0
  ## The standard deviation of the current's changes, east and north (m/s). (at least 0)
  gusts: 0.01
  ## The typical period of those changes (s). (above 0)
  # gust_period: 12.0
  ## 1,025 in the sea (kg/m³). (at least 900, at most 1,300)
  # water_density: 1000.0
  ## The depth of a level seabed (m). (above 0)
  # seabed_depth: 6.0
  ## Where the tether is made fast (m, ENU).
  # tether_anchor: [0.0, 0.0, 0.0]
  ## Within this distance it does not pull (m). (at least 0)
  # tether_slack: 0.0
  ## Its pull for each metre further (N/m). (at least 0)
  tether_stiffness: 0.0
  ## Its quadratic drag, for each metre from the anchor (N s²/m³). (at least 0)
  tether_drag: 0.5
  ## Standard deviation of each heading reading (rad). (at least 0)
  # heading_noise: 0.0

global:
  ## The search. Its options stand beside these keys.
  # method: crs
  ## The budget in simulation. With 0 the online phase starts from no correction. (at least 0, at
  ## most 100,000,000)
  episodes: 90
  ## Episodes averaged for each candidate. (at least 1, at most 10,000)
  rollouts: 2
  ## Run each candidate's rollouts on the same draws from `simulation.ranges`.
  robust: true
  ## How many of the best candidates to measure again before the hand-over. (at least 0)
  finalists: 2
  ## Fresh episodes for each finalist, taken from the budget. (at least 1)
  finalist_episodes: 4
  ## Local processes. By default one a core if episodes are costly, else none extra. (at least 1, at
  ## most 256)
  # workers: null
  ## The address of a Dask scheduler whose workers run the episodes instead.
  # scheduler: null
  ## How long to wait for a worker's episode (s). (above 0)
  # episode_timeout: 600.0
  ## Points kept, at least n + 1. By default 100, or 40 with `mutation`, or 2 (n + 1) if that is
  ## more. (at least 2, at most 100,000)
  population: 20
  ## Stop when all rewards are this close. (at least 0)
  # tolerance: 1e-06
  ## A faster variant: it reflects towards the best point, and follows a failed trial with NLopt's
  ## local mutation. It starts afresh if caught on a plateau.
  mutation: true
  ## Make the starting point one of the population, as the online phase always does.
  # include_start: false
  ## Trials drawn at once, for workers to share. The paper has 1. (at least 1, at most 10,000)
  # batch: 1

online:
  ## The search. Its options stand beside these keys.
  # method: line_search
  ## The budget on the plant. Every episode in which the robot moved counts. (at least 0, at most
  ## 100,000,000)
  episodes: 5
  ## A second budget, in the plant's time, with resets and waits. (above 0)
  # minutes: null
  ## A saved `policy.json` to start from, in place of the global phase.
  # start_from: null
  ## Episodes averaged for each candidate. (at least 1, at most 10,000)
  # rollouts: 1
  ## Episodes that measure the controller alone, and as many for the hand-over. (at least 1)
  # reference_episodes: 1
  ## Fresh episodes that measure the result; at most a fifth of the budget. (at least 1)
  # final_episodes: 5
  ## For `line_search` on a robot: search only this many directions, those that change the simulated
  ## path most. With 0 it searches the axes. (at least 0)
  guided_directions: 4
  ## Fit the simulation to the plant's episodes and search it again. `method` carries on where that
  ## stops helping.
  calibrate: true
  ## Learn while working, as `dps deploy --adapt` does: no episode is spent on measuring, and the
  ## robot goes on during each fit. It needs `calibrate`, and `plant.reset: none`.
  # adapt: false
  ## Simulated episodes for each search of the fitted simulation. (at least 1,000)
  calibration_episodes: 1000
  ## If the fitted paths are off by less than this share of `task.radius`, the model explains the
  ## plant, and `method` is not used. (above 0)
  # fit_tolerance: 0.05
  ## The first step in each direction (alpha). (above 0)
  # step: 0.1
  ## Shrinks a step that failed (sigma). (above 0, below 1)
  # contraction: 0.5
  ## Stretches a step that succeeded (delta). (above 1)
  # expansion: 2.0
  ## A step must gain this times its square (gamma). (above 0, below 1)
  # sufficient_gain: 1e-06
  ## Stop when every step is this small (epsilon). (above 0)
  # tolerance: 1e-06
  ## Lines to search in place of the axes, one a row. `step` multiplies each.
  # directions: null
  ## Measure the best policy again and again, and accept a trial only on evidence.
  noisy: true
  ## With `noisy`: by how many standard errors a trial must lead. (above 0)
  # evidence: 1.0
