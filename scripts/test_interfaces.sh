#!/usr/bin/env bash
# Build the packages in test/interfaces into a virtual environment that has rclpy's wheels.
# Usage: test_interfaces.sh VENV
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
venv=$(cd "$1" && pwd)
tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT

# The generators need an old empy and another lark, so they get an environment of their own.
"$venv/bin/python" -m venv --without-pip "$tools"
numpy=$("$venv/bin/python" -c 'import numpy; print(numpy.__version__)')
"$checkout/scripts/install.sh" "$tools" ros-jazzy-rclpy==7.1.6 "numpy==$numpy" 'empy<4' catkin_pkg \
  ros-jazzy-{geometry,nav,std,trajectory}-msgs==5.3.6 ros-jazzy-rmw-fastrtps-cpp==8.4.3 \
  ros-jazzy-{rosidl-{core,default}-generators,python-cmake-module,ament-cmake{,-include-directories,-ros,-gmock,-gtest,-pytest},ament-package} cmake ninja
export PATH=$tools/bin:$PATH AMENT_PREFIX_PATH=$tools CMAKE_PREFIX_PATH=$tools

# The wheels' CMake files name their builder's folders for these headers.
headers=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
numpy_headers=$(python -c 'import numpy; print(numpy.get_include())')
grep -rlE --include='*.cmake' '/numpy/_?core/include|/include/python3' "$tools/share" |
  xargs -r sed -i -E "s#[^\";]*/numpy/_?core/include#$numpy_headers#g
    s#[^\";]*/include/python3[.0-9]*#$headers#g"

for package in control_msgs controller_manager_msgs nav2_msgs; do
  source=$tools/src/$package
  mkdir -p "$source"
  cp -r "$checkout/test/interfaces/$package"/* "$checkout/test/interfaces/CMakeLists.txt" "$source"
  sed "s/PACKAGE/$package/" "$checkout/test/interfaces/package.xml.in" >"$source/package.xml"
  {
    cmake -G Ninja -S "$source" -B "$source/build" -DPACKAGE="$package" -DBUILD_TESTING=OFF \
      -DCMAKE_INSTALL_PREFIX="$venv" -DPython3_EXECUTABLE="$tools/bin/python" &&
      cmake --build "$source/build" --target install
  } >"$source/log" 2>&1 || { tail -40 "$source/log" >&2; exit 1; }
done
