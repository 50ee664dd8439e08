#!/usr/bin/env bash
# Install dps_ros the ways that users do, each in a new environment outside the checkout.
# Usage: check_install.sh wheel|git|kilted|colcon|oldest...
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

check_colcon() (
  # ament_python builds with `setup.py install`, which setuptools 80 dropped.
  environment colcon -r source/setup.py --extra ros --extra test 'setuptools<80' \
    colcon-core colcon-ros colcon-python-setup-py colcon-bash colcon-test-result
  export PATH=$scratch/colcon/bin:$PATH
  mkdir -p workspace/src && cd workspace
  git clone --quiet ../source src/dps_ros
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
    --pytest-args -k 'test_auv or test_mission_file or (same_run and noisy)' >test.log 2>&1 ||
    { cat test.log; exit 1; }
  colcon test-result
  set +u
  # shellcheck disable=SC1091
  source install/setup.bash
  install/dps_ros/lib/dps_ros/dps launch arm --set online.episodes=3 | grep 'after learning'
)

# What Ubuntu 22.04 ships, and no Numba.
check_oldest() {
  for python in python3.10 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.10*/bin/python ""; do
    if "$python" --version >/dev/null 2>&1; then break; fi
  done
  [ -n "$python" ] || { echo "This check needs Python 3.10." >&2; exit 1; }
  environment oldest 'numpy==1.21.*' 'scipy==1.8.*' 'matplotlib==3.5.*' 'tqdm==4.57.*' \
    'geographiclib==1.52' 'shapely==1.8.*' PyYAML pytest psutil
  uv pip install --python oldest/bin/python --no-deps -e source
  unset python
  (cd source && ../oldest/bin/python -m pytest -q --disable-warnings -m 'not (slow or mujoco or ros)' test/core)
}

for name in "$@"; do
  echo "== install check: $name"
  "check_$name"
done
