# A BlueROV2 as it is sold, with six thrusters and ArduSub. docs/vehicles.md explains each key.
source: >-
  Size, the thrusters' places and the centre of buoyancy: the model bluerov2 in
  clydemcqueen/bluerov2_gz. Added mass and drag: the Heavy's in von Benzon et al. (2022), An
  Open-Source Benchmark Simulator: Control of a BlueROV2 Underwater Robot, with a fifth less in heave
  for the narrower frame. The loop: ArduSub's defaults in ArduPilot/ardupilot. The mass with ballast,
  the volume, the inertia and the thrusters' limit, reverse, lag and curve are our estimates.
frame: flu                     # forward, left, up

size: [0.457, 0.338, 0.25]
mass: 11.5
volume: 0.01155
centre_of_buoyancy: [0, 0, 0.049]
inertia: [0.16, 0.21, 0.26]

#                surge  sway  heave  roll   pitch  yaw
added_mass:     [6.36,  7.12, 14.9,  0.189, 0.135, 0.222]
linear_drag:    [13.7,  0,    26,    0,     0.8,   0]
quadratic_drag: [141,   217,  152,   1.19,  0.47,  1.5]

thrusters:
  - {position: [0.14, -0.092, -0.011], direction: [1, 1, 0]}
  - {position: [0.14, 0.092, -0.011], direction: [1, -1, 0]}
  - {position: [-0.14, -0.092, -0.011], direction: [-1, 1, 0]}
  - {position: [-0.14, 0.092, -0.011], direction: [-1, -1, 0]}
  - {position: [0, -0.109, 0.066], direction: [0, 0, 1]}
  - {position: [0, 0.109, 0.066], direction: [0, 0, 1]}
thruster_limit: 40
thruster_reverse: 0.78
thruster_dead_band: 0.2
thruster_lag: 0.1

autopilot: ardusub
