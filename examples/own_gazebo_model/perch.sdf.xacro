<?xml version="1.0"?>
<!-- A small vehicle with six thrusters, made up for this example. Its buoyancy keeps it level. -->
<sdf version="1.11" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="thrust" default="9"/>

  <!-- It pushes along its own x. -->
  <xacro:macro name="thruster" params="name pose spin">
    <link name="${name}">
      <pose degrees="true">${pose}</pose>
      <inertial>
        <mass>0.05</mass>
        <inertia><ixx>2e-5</ixx><iyy>2e-5</iyy><izz>2e-5</izz></inertia>
      </inertial>
      <visual name="propeller">
        <geometry><box><size>0.01 0.09 0.02</size></box></geometry>
        <material><ambient>0.1 0.1 0.1 1</ambient><diffuse>0.1 0.1 0.1 1</diffuse></material>
      </visual>
    </link>
    <joint name="${name}_joint" type="revolute">
      <parent>hull</parent>
      <child>${name}</child>
      <axis><xyz>1 0 0</xyz></axis>
    </joint>
    <plugin filename="gz-sim-thruster-system" name="gz::sim::systems::Thruster">
      <joint_name>${name}_joint</joint_name>
      <thrust_coefficient>${0.02 * spin}</thrust_coefficient>
      <propeller_diameter>0.09</propeller_diameter>
      <velocity_control>true</velocity_control>
      <max_thrust_cmd>$(arg thrust)</max_thrust_cmd>
      <min_thrust_cmd>-$(arg thrust)</min_thrust_cmd>
    </plugin>
  </xacro:macro>

  <model name="perch">
    <link name="hull">
      <inertial>
        <pose>0 0 -0.03 0 0 0</pose>
        <mass>14.65</mass>
        <inertia><ixx>0.3</ixx><iyy>0.4</iyy><izz>0.5</izz></inertia>
      </inertial>
      <collision name="float">
        <pose>0 0 0.03 0 0 0</pose>
        <geometry><box><size>0.5 0.3 0.1</size></box></geometry>
      </collision>
      <visual name="hull">
        <geometry><box><size>0.5 0.3 0.2</size></box></geometry>
        <material><ambient>1 0.5 0.1 1</ambient><diffuse>1 0.5 0.1 1</diffuse></material>
      </visual>
    </link>
    <plugin filename="gz-sim-hydrodynamics-system" name="gz::sim::systems::Hydrodynamics">
      <link_name>hull</link_name>
      <xDotU>-5</xDotU> <yDotV>-8</yDotV> <zDotW>-10</zDotW>
      <xU>-4</xU> <yV>-6</yV> <zW>-8</zW> <kP>-1</kP> <mQ>-1</mQ> <nR>-0.5</nR>
      <xUabsU>-80</xUabsU> <yVabsV>-110</yVabsV> <zWabsW>-100</zWabsW>
      <kPabsP>-2</kPabsP> <mQabsQ>-2</mQabsQ> <nRabsR>-2</nRabsR>
    </plugin>
    <xacro:thruster name="front_right" pose="0.2 -0.2 0 0 0 45" spin="1"/>
    <xacro:thruster name="front_left" pose="0.2 0.2 0 0 0 -45" spin="-1"/>
    <xacro:thruster name="back_right" pose="-0.2 -0.2 0 0 0 -45" spin="-1"/>
    <xacro:thruster name="back_left" pose="-0.2 0.2 0 0 0 45" spin="1"/>
    <xacro:thruster name="top_right" pose="0 -0.2 0.05 0 -90 0" spin="1"/>
    <xacro:thruster name="top_left" pose="0 0.2 0.05 0 -90 0" spin="-1"/>
  </model>
</sdf>
