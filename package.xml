<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>dps_ros</name>
  <version>0.2.0</version>
  <description>
    Makes a robot's existing controller adaptive: a global policy search in simulation, then an
    online search on the robot, as velocity corrections to a PD controller.
  </description>
  <maintainer email="maintainers@dps-ros.invalid">The dps_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>python3-venv</buildtool_depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <exec_depend>controller_manager_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python3-geographiclib</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- It is optional, and rosdep would fail on an Ubuntu that does not package it. -->
  <exec_depend condition="$ROS_DISTRO == humble">python3-numba</exec_depend>
  <!-- Each distribution has its own Gazebo. Humble has none on arm64, so there it is asked for. -->
  <exec_depend condition="$ROS_DISTRO == jazzy">gz_sim_vendor</exec_depend>
  <exec_depend condition="$ROS_DISTRO == humble and $DPS_GAZEBO == classic">gazebo_ros_pkgs</exec_depend>

  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>rosgraph_msgs</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
