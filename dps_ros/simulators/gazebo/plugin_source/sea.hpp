// The current as it varies with depth.
#pragma once

#include <ignition/math/Quaternion.hh>
#include <ignition/math/Vector3.hh>

#include "robot.hpp"

namespace dps_ros {

// `deep`, the current below the layer, as the height `z` meets it.
inline ignition::math::Vector3d CurrentAt(const Settings& sea, const ignition::math::Vector3d& deep,
                                          double z) {
  const auto get = [&sea](const char* name) { return sea.at(name).at(0); };
  const double below = -z - get("layer_depth");
  const double share =
      std::clamp(below / get("layer_edge") + 0.5, 0.0, 1.0) * (1 + get("current_growth") * below);
  return share * ignition::math::Quaterniond(0, 0, get("current_turn") * below).RotateVector(deep);
}

}  // namespace dps_ros
