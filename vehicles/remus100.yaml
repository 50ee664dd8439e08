# A REMUS 100. docs/torpedoes.md explains it, and docs/mission.md each key.
source: >-
  Size, mass, inertia, added mass, drag, lift, fins and propeller: Fossen (2021), Handbook of Marine
  Craft Hydrodynamics and Motion Control, as in the remus100 of cybergalactic/PythonVehicleSimulator.
  That takes its drag and its propeller from Allen, Vorus and Prestero (2000). The trim, 0.2 kg
  light in the sea, the stall, the two speeds and the autopilot are our estimates.
frame: flu                     # forward, left, up

size: [1.6, 0.19, 0.19]
mass: 31.9
volume: 0.03132
centre_of_buoyancy: [0, 0, 0.02]
inertia: [0.112, 4.03, 4.03]

#                surge  sway   heave  roll   pitch  yaw
added_mass:     [0.839, 29.44, 29.44, 0.034, 3.43,  3.43]
linear_drag:    [0,     0,     3.02,  0.59,  10.8,  7.45]
quadratic_drag: [6.11,  0,     0,     0,     0,     0]
added_coriolis: 0              # the source leaves the Munk moment out
hull_lift: [0, 29.1]           # and has lift only in heave
cross_flow_drag: 1.2

propeller_diameter: 0.14
propeller_rpm: 1525
thrust_coefficient: 0.411
thrust_slope: 0.355
propeller_lag: 1

tail: {layout: cross, position: -0.8, area: 0.00665}
fin_lift: [0.5, 0.7, 0.5, 0.7] # rudder, plane, rudder, plane
fin_drag: 0.6
fin_inflow: 0                  # the hull's values include the fins at rest
fin_limit: 0.262
fin_lag: 0.1

cruise_speed: 1.5
least_speed: 1.0
