#!/usr/bin/env bash
# Install dps_ros the ways that users do, each in a new environment outside the checkout.
# Usage: check_install.sh wheel|git|kilted|jazzy|humble...
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$checkout" source
export ROS_DOMAIN_ID=$((91 + $$ % 10))

# uv, since pip takes a minute for each of these environments.
python3 -m venv tools
tools/bin/pip install --quiet uv
uv() { UV_SYSTEM_CERTS=1 "$scratch/tools/bin/uv" --quiet "$@"; }
environment() {
  "${python:-python3}" -m venv --without-pip "$1"
  uv pip install --python "$1/bin/python" "${@:2}"
}

launches() {
  "$1/bin/dps" launch auv --out "$1-run" --set online.episodes=5 | grep 'after learning'
}

is_whole() {
  "$1/bin/dps" --help >/dev/null
  for file in config/arm.yaml config/dps.rviz launch/auv.launch.py vehicles/bluerov2.yaml \
    worlds/sea.world arms/six_joint.urdf; do
    test -f "$1/share/dps_ros/$file"
  done
  test -f "$1"/lib/python3*/site-packages/dps_ros/simulators/gazebo/plugin_source/plugin.cpp
  test -f "$1"/lib/python3*/site-packages/dps_ros/simulators/gz/host_source/host.cpp
}

check_wheel() {
  uv build --wheel --python python3 --out-dir dist source
  environment wheel "$(echo dist/*.whl)[ros]"
  is_whole wheel
  launches wheel
}

# It builds the same wheel, so one launch does for both.
check_git() {
  environment git "dps_ros[ros] @ git+file://$scratch/source"
  is_whole git
}

# Kilted's counterparts of the `ros` extra.
check_kilted() {
  environment kilted ./source ros-kilted-rclpy==9.1.2 ros-kilted-rmw-fastrtps-cpp==9.3.3 \
    ros-kilted-{diagnostic,geometry,nav,sensor,std,trajectory,visualization}-msgs==5.5.1 \
    ros-kilted-std-srvs==5.5.1
  launches kilted
}

find_python() {
  for python in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/"$1".*/bin/python; do
    if "$python" --version >/dev/null 2>&1; then return; fi
  done
  echo "This check needs Python $1." >&2
  exit 1
}

# A workspace whose .venv has an Ubuntu's packages, in place of a system that has them.
ubuntu_workspace() {
  mkdir -p "$1/src" && cd "$1"
  git clone --quiet ../source src/dps_ros
  environment .venv pip pytest psutil "${@:2}"
}

has_extras() {
  .venv/bin/python -c 'import numba'
  local sample="test_a_mesh_has_its_unit or test_xacro_takes or test_a_bag_is_read_by_its_folder"
  sample+=" or test_an_endless_joint_takes or test_ardusub_logs and not fit"
  (cd src/dps_ros &&
    ../../.venv/bin/python -m pytest -q --disable-warnings test/core -k "$sample" -m 'not long')
}

# The README's commands, on the versions of Ubuntu 24.04. Its Matplotlib 3.6 has no wheel for 3.12.
check_jazzy() (
  find_python 3.12
  ubuntu_workspace jazzy numpy==1.26.4 scipy==1.11.4 matplotlib==3.7.3 tqdm==4.66.2 PyYAML==6.0.1 \
    geographiclib==2.0 shapely==2.0.3 coverage==7.4.4 setuptools==68.1.2 \
    colcon-core colcon-ros colcon-python-setup-py colcon-bash colcon-test-result
  src/dps_ros/scripts/workspace_venv.sh arm,gz,bags,ardusub,ros >venv.log 2>&1 ||
    { cat venv.log; exit 1; }
  has_extras
  colcon() { .venv/bin/python -m colcon "$@"; }
  colcon build >build.log 2>&1 || { cat build.log; exit 1; }
  for node in dps global_learner online_learner controller planner simulator gazebo_bridge gz_bridge \
    guard; do
    test -x "install/dps_ros/lib/dps_ros/$node"
  done
  for name in auv arm learn deploy serve; do
    test -f "install/dps_ros/share/dps_ros/launch/$name.launch.py"
  done
  test -f install/dps_ros/share/ament_index/resource_index/packages/dps_ros
  # A sample, since `make test` runs them all.
  colcon test --return-code-on-test-failure \
    --pytest-args -k 'test_frames or test_wiring' >test.log 2>&1 ||
    { cat test.log; exit 1; }
  colcon test-result
  set +u
  # shellcheck disable=SC1091
  source install/setup.bash
  install/dps_ros/lib/dps_ros/dps launch arm --set online.episodes=3 | grep 'after learning'
)

# The versions of Ubuntu 22.04: first without Numba, and then with the README's environment.
check_humble() (
  find_python 3.10
  ubuntu_workspace humble numpy==1.21.5 scipy==1.8.0 matplotlib==3.5.1 tqdm==4.57.0 'PyYAML<6.1' \
    geographiclib==1.52 'shapely==1.8.*' coverage==6.2
  (cd src/dps_ros && ../../.venv/bin/python -m pytest -q --disable-warnings \
    -m 'not (slow or long or mujoco or ros)' test/core/test_{auv,csv_logs,missions,paths,sdf,executor}.py)
  src/dps_ros/scripts/workspace_venv.sh arm,gz,bags,ardusub >venv.log 2>&1 ||
    { cat venv.log; exit 1; }
  has_extras
  PYTHONPATH=src/dps_ros .venv/bin/python -m dps_ros learn bluerov2_hold --set global.episodes=60 \
    online.episodes=2 online.calibrate=false | grep 'after learning'
)

for name in "$@"; do
  echo "== install check: $name"
  "check_$name"
done
