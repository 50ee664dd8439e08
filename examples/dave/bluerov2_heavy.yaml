source: models/dave_robot_models/description/bluerov2_heavy/model.sdf in IOES-Lab/dave
size: [0.457, 0.575, 0.254]
mass: 13.0
volume: 0.01314                # the collision box, which is what floats in Gazebo
centre_of_buoyancy: [0, 0, 0.049]
inertia: [0.26, 0.23, 0.37]
added_mass: [0, 0, 0, 0, 0, 0]
quadratic_drag: [58.42, 55.137, 124.818, 4, 4, 4]

thrusters:                     # each pushes the other way than in the shipped sheet bluerov2
  - {position: [0.14, -0.092, -0.011], direction: [-1, -1, 0]}
  - {position: [0.14, 0.092, -0.011], direction: [-1, 1, 0]}
  - {position: [-0.15, -0.092, -0.011], direction: [1, -1, 0]}
  - {position: [-0.15, 0.092, -0.011], direction: [1, 1, 0]}
  - {position: [0.118, -0.215, 0.053], direction: [0, 0, -1]}
  - {position: [0.118, 0.215, 0.053], direction: [0, 0, -1]}
  - {position: [-0.118, -0.215, 0.053], direction: [0, 0, -1]}
  - {position: [-0.118, 0.215, 0.053], direction: [0, 0, -1]}
thruster_limit: 50             # the most that DAVE's own autopilot asks for
