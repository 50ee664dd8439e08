// The water and the thrusters of a free rigid body, as forces. Gazebo adds its weight and its
// contacts, and integrates it. No Coriolis term is written here: they arise from the changing
// momentum of the water that the hull carries along, as in Kirchhoff's equations.
#pragma once

#include <array>
#include <cmath>
#include <gazebo/physics/physics.hh>

#include "robot.hpp"
#include "sea.hpp"

namespace dps_ros {

class Vehicle : public Robot {
  using Vector = ignition::math::Vector3d;
  using Rotation = ignition::math::Quaterniond;

 public:
  explicit Vehicle(const gazebo::physics::ModelPtr& model)
      : model_(model), hull_(model->GetLink("hull")) {}

  void Reset(const Settings& settings) override {
    settings_ = settings;
    const auto inertial = hull_->GetInertial();
    inertial->SetMass(Get("mass"));
    inertial->SetInertiaMatrix(Get("inertia", 0), Get("inertia", 1), Get("inertia", 2), 0, 0, 0);
    hull_->UpdateMass();
    const auto seabed = model_->GetWorld()->ModelByName("seabed");
    auto seabed_pose = seabed->WorldPose();
    seabed_pose.Pos().Z(-Get("seabed_depth"));
    seabed->SetWorldPose(seabed_pose);

    heading_ = Get("body", 3);
    last_attitude_ = Rotation(Get("body", 4), Get("body", 5), heading_);
    model_->SetWorldPose({Triple("body"), last_attitude_});
    model_->ResetPhysicsStates();
    seconds_ = 0;
    integrals_.fill(0);
    thrusts_.assign(settings.at("thruster_limit").size(), 0);
    last_velocity_ = last_spin_ = water_force_ = water_torque_ = Vector::Zero;
  }

  void Push(const Numbers& command, double dt) override {
    const auto pose = hull_->WorldPose();
    const Vector current = Current(pose.Pos().Z());
    const Vector flow = hull_->WorldLinearVel() - current;
    PushThrusters(VelocityLoop(command, pose.Rot(), dt), dt);

    // It loses its buoyancy as it leaves the water.
    const double submerged = std::clamp(1 - pose.Pos().Z() / Get("size", 2), 0.0, 1.0);
    const double displaced = submerged * Get("water_density") * Get("volume");
    hull_->AddForceAtRelativePosition(-displaced * model_->GetWorld()->Gravity(),
                                      Triple("centre_of_buoyancy"));
    hull_->AddRelativeForce(Drag(pose.Rot().RotateVectorReverse(flow), 0));
    hull_->AddRelativeTorque(Drag(hull_->RelativeAngularVel(), 3));

    const Vector tether = Triple("tether_anchor") - pose.Pos();
    const double stretch = std::max(tether.Length() - Get("tether_slack"), 0.0);
    hull_->AddForce(Get("tether_stiffness") * stretch * tether.Normalized() -
                    Get("tether_drag") * tether.Length() * flow.Length() * flow);

    PushAddedMass(pose.Rot(), current, dt);
    seconds_ += dt;
  }

  Numbers State() override {
    const auto pose = hull_->WorldPose();
    const Vector p = pose.Pos(), v = hull_->WorldLinearVel(), w = hull_->WorldAngularVel();
    heading_ += std::remainder(pose.Rot().Yaw() - heading_, 2 * M_PI);
    return {p.X(), p.Y(), p.Z(), heading_, pose.Rot().Roll(), pose.Rot().Pitch(),
            v.X(), v.Y(), v.Z(), w.Z(),    w.X(),             w.Y()};
  }

 private:
  using Six = std::array<double, 6>;

  double Get(const char* name, int index = 0) const { return settings_.find(name)->second[index]; }

  Vector Triple(const char* name, int first = 0) const {
    const Numbers& values = settings_.find(name)->second;
    return {values[first], values[first + 1], values[first + 2]};
  }

  Vector Drag(const Vector& speed, int first) const {
    return -(Triple("linear_drag", first) + Triple("quadratic_drag", first) * speed.Abs()) * speed;
  }

  Six VelocityLoop(const Numbers& command, const Rotation& attitude, double dt) {
    const Vector v = hull_->RelativeLinearVel(), w = hull_->RelativeAngularVel();
    const Vector tilt = Get("levelling_gain") * attitude.RotateVectorReverse(Vector::UnitZ);
    const Six wanted{command[0], command[1], command[2], -tilt.Y(), tilt.X(), command[3]};
    const Six actual{v.X(), v.Y(), v.Z(), w.X(), w.Y(), w.Z()};
    Six demand;
    for (int i = 0; i < 6; ++i) {
      const double drag = Get("expected_linear", i) + Get("expected_quadratic", i) * std::abs(wanted[i]);
      const double push = Get("velocity_gain", i) * (wanted[i] - actual[i]);
      const double sum = Get("feedforward") * drag * wanted[i] + push + integrals_[i];
      demand[i] = Clip(sum, Get("axis_limit", i));
      if (demand[i] == sum || sum * push < 0) integrals_[i] += Get("integral_rate") * push * dt;
    }
    return demand;
  }

  void PushThrusters(const Six& demand, double dt) {
    const int count = static_cast<int>(thrusts_.size());
    const Numbers &allocation = settings_.at("allocation"), &limits = settings_.at("thruster_limit");
    Numbers loads(count, 0);
    std::array<double, 2> worst{1, 1};  // Of the level thrusters, and of the upright ones.
    for (int i = 0; i < count; ++i) {
      for (int axis = 0; axis < 6; ++axis) loads[i] += allocation[6 * i + axis] * demand[axis];
      loads[i] /= limits[i];
      double& group = worst[Get("upright", i) != 0];
      group = std::max(group, std::abs(loads[i]));
    }
    const double lag = 1 - std::exp(-dt / Get("thruster_lag"));
    const double shared = Get("shared_saturation"), dead_band = Get("thruster_dead_band");
    for (int i = 0; i < count; ++i) {
      const double scale = 1 - shared + shared / worst[Get("upright", i) != 0];
      const double load = Clip(scale * loads[i], 1), dead = std::min(dead_band / limits[i], 0.99);
      const double share = (load - Clip(load, dead)) / (1 - dead);
      const double gain = Get("thruster_efficiency", i) * (load < 0 ? Get("thruster_reverse") : 1);
      thrusts_[i] += lag * (gain * share * limits[i] - thrusts_[i]);
      hull_->AddLinkForce(thrusts_[i] * Triple("directions", 3 * i), Triple("positions", 3 * i));
    }
  }

  // The water's momentum in the world frame, for the linear axes (0) or the angular ones (3).
  Vector Momentum(const Rotation& attitude, const Vector& speed, int first) const {
    return attitude.RotateVector(Triple("added_mass", first) * attitude.RotateVectorReverse(speed));
  }

  // The force is minus the rate of that momentum, over the last step. Fed back whole it would be
  // unstable where the added mass exceeds the mass, so each step takes only a share of the change.
  void PushAddedMass(const Rotation& attitude, const Vector& current, double dt) {
    const Vector velocity = hull_->WorldLinearVel(), spin = hull_->WorldAngularVel();
    const Vector linear = Momentum(attitude, velocity - current, 0);
    const Vector force = (Momentum(last_attitude_, last_velocity_ - current, 0) - linear) / dt;
    const Vector torque = (Momentum(last_attitude_, last_spin_, 3) - Momentum(attitude, spin, 3)) / dt;
    water_force_ += (force - water_force_) / (1 + Triple("added_mass").Max() / Get("mass"));
    water_torque_ += (torque - water_torque_) / (1 + (Triple("added_mass", 3) / Triple("inertia")).Max());
    hull_->AddForce(water_force_);
    hull_->AddTorque(water_torque_ - (velocity - current).Cross(linear));
    last_attitude_ = attitude;
    last_velocity_ = velocity;
    last_spin_ = spin;
  }

  Vector Current(double z) const {
    Vector deep = Rotation(0, 0, Get("current_veer") * seconds_).RotateVector(Triple("current"));
    const Numbers& periods = settings_.at("gust_periods");
    const int count = Get("gusts") > 0 ? static_cast<int>(periods.size()) : 0;
    for (int i = 0; i < count; ++i) {
      const double angle = 2 * M_PI * seconds_ / (periods[i] * Get("gust_period"));
      const int phase = static_cast<int>(Get("gust_phases_at")) + i;
      deep += Get("gusts") * std::sqrt(2.0 / count) *
              Vector(std::sin(angle + Get("body", phase)), std::sin(angle + Get("body", phase + count)), 0);
    }
    return CurrentAt(settings_, deep, z) + Swell();
  }

  Vector Swell() const {
    const Numbers& shares = settings_.at("wave_frequencies");
    const Vector along(std::cos(Get("wave_direction")), std::sin(Get("wave_direction")), 0);
    const Vector place = hull_->WorldPose().Pos();
    const double amplitude = Get("wave_height") / 4 * std::sqrt(2.0 / shares.size());
    Vector water(0, 0, 0);
    for (std::size_t i = 0; amplitude > 0 && i < shares.size(); ++i) {
      const double frequency = shares[i] * 2 * M_PI / Get("wave_period");
      const double number = frequency * frequency / 9.81;
      const double phase = Get("body", static_cast<int>(Get("gust_phases_at") + i));
      const double angle = number * along.Dot(place) - frequency * seconds_ + phase;
      water += amplitude * frequency * std::exp(number * std::min(place.Z(), 0.0)) *
               (along * std::cos(angle) + Vector(0, 0, std::sin(angle)));
    }
    return water;
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::LinkPtr hull_;
  Settings settings_;
  Six integrals_{};
  Numbers thrusts_;
  Rotation last_attitude_;
  Vector last_velocity_, last_spin_, water_force_, water_torque_;
  double heading_ = 0, seconds_ = 0;
};

}  // namespace dps_ros
