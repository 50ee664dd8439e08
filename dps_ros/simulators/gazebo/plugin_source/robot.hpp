// What the plugin needs from a robot, and the settings that a reset brings.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace dps_ros {

using Numbers = std::vector<double>;
using Settings = std::map<std::string, Numbers, std::less<>>;

inline double Clip(double value, double limit) { return std::clamp(value, -limit, limit); }

class Robot {
 public:
  virtual ~Robot() = default;
  // Take the episode's conditions, and go to rest in the pose that "body" gives.
  virtual void Reset(const Settings& settings) = 0;
  // Apply the forces for one physics step.
  virtual void Push(const Numbers& command, double dt) = 0;
  // Coordinates, then their rates.
  virtual Numbers State() = 0;
  // The first two links that have touched since the reset, if that is a fault for this robot.
  virtual std::string Contact() { return ""; }
};

}  // namespace dps_ros
