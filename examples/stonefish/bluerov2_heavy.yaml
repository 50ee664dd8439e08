source: >-
  The thrusters: scenarios/bluerov2.scn in bvibhav/stonefish_bluerov2. Stonefish works the rest out
  from meshes, so those values are the shipped sheet bluerov2's, from von Benzon et al. (2022).
frame: frd                     # forward, right, down, as in a scenario file
size: [0.457, 0.575, 0.254]
mass: 13.5
volume: 0.0134
centre_of_buoyancy: [0, 0, -0.01]
inertia: [0.26, 0.23, 0.37]
added_mass:     [6.36, 7.12, 18.68, 0.189, 0.135, 0.222]
linear_drag:    [13.7, 0,    33,    0,     0.8,   0]
quadratic_drag: [141,  217,  190,   1.19,  0.47,  1.5]

# A thruster pushes along its own x axis. An inverted set-point reverses that, and so does a
# left-handed propeller.
thrusters:
  - {position: [0.1355, 0.1, 0.0725], direction: [-1, 1, 0]}
  - {position: [0.1355, -0.1, 0.0725], direction: [-1, -1, 0]}
  - {position: [-0.1475, 0.1, 0.0725], direction: [1, 1, 0]}
  - {position: [-0.1475, -0.1, 0.0725], direction: [1, -1, 0]}
  - {position: [0.12, 0.218, 0], direction: [0, 0, 1]}
  - {position: [0.12, -0.218, 0], direction: [0, 0, 1]}
  - {position: [-0.12, 0.218, 0], direction: [0, 0, 1]}
  - {position: [-0.12, -0.218, 0], direction: [0, 0, 1]}
thruster_limit: 20.7           # density * thrust_coeff * diameter^4 * (turns a second)^2
