#!/usr/bin/env bash
# Make .venv in the current folder, a ROS 2 workspace. It has the system's packages, and Numba.
# Usage: workspace_venv.sh [EXTRA,...], such as arm,bags,ardusub
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

[ -x .venv/bin/python ] || python3 -m venv --system-site-packages .venv
touch .venv/COLCON_IGNORE
# ROS's messages were built against the system's NumPy.
numpy=$(.venv/bin/python -c 'import numpy; print(numpy.__version__)')
.venv/bin/python -m pip install "$checkout[workspace${1:+,$1}]" "numpy==$numpy"
# Only its requirements stay, since colcon installs the package.
.venv/bin/python -m pip uninstall --quiet --yes dps_ros
