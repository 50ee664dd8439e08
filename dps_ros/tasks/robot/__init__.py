"""What the AUV and the arm share: a PD controller, a correction, limits and a fence.

A state is a vector of coordinates followed by their rates. The controller steers the first few:
x, y and z of the AUV's (x, y, z, heading), or every joint of the arm.
"""
