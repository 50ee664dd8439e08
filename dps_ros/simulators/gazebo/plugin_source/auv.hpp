// The simple AUV's water and thrusters. Gazebo adds its weight and integrates all six axes.
#pragma once

#include <cmath>
#include <gazebo/physics/physics.hh>

#include "robot.hpp"
#include "sea.hpp"

namespace dps_ros {

class Auv : public Robot {
  using Vector = ignition::math::Vector3d;

 public:
  explicit Auv(const gazebo::physics::ModelPtr& model)
      : model_(model), hull_(model->GetLink("hull")) {}

  void Reset(const Settings& settings) override {
    settings_ = settings;
    const Numbers& body = settings.at("body");
    heading_ = body.at(3);
    thrust_ = Vector::Zero;
    torque_ = 0;
    model_->SetWorldPose({body.at(0), body.at(1), body.at(2), 0, 0, heading_});
    model_->ResetPhysicsStates();
  }

  void Push(const Numbers& command, double dt) override {
    const auto pose = hull_->WorldPose();
    const Vector velocity = hull_->WorldLinearVel();
    const Vector spin = hull_->RelativeAngularVel();
    FollowCommand(command, pose.Rot().RotateVectorReverse(velocity), spin.Z(), dt);

    const Vector flow = pose.Rot().RotateVectorReverse(velocity - Current(pose.Pos().Z()));
    const Vector force = pose.Rot().RotateVector(thrust_ - Get("drag") * flow * flow.Abs());
    // Added mass that is the same on each axis only scales the acceleration. That is exact, where
    // feeding back the last step's acceleration would be unstable.
    Vector acceleration = force / (Get("mass") + Get("added_mass"));
    const double to_surface = (-pose.Pos().Z() / dt - velocity.Z()) / dt;
    acceleration.Z(std::min(acceleration.Z(), to_surface));
    const auto inertial = hull_->GetInertial();
    hull_->AddForce(inertial->Mass() * acceleration);

    // Buoyancy equals the weight and acts above the centre of mass, which rights the hull.
    const Vector buoyancy = -inertial->Mass() * model_->GetWorld()->Gravity();
    const Vector lever = pose.Rot().RotateVector({0, 0, Get("buoyancy_height")});
    hull_->AddForce(buoyancy);
    hull_->AddTorque(lever.Cross(buoyancy));

    Vector moment = -Get("yaw_drag") * spin * spin.Abs();
    moment -= Get("tilt_damping") * Vector(spin.X(), spin.Y(), 0);
    moment.Z((moment.Z() + torque_) * inertial->IZZ() / Get("yaw_inertia"));
    hull_->AddRelativeTorque(moment);
  }

  Numbers State() override {
    const auto pose = hull_->WorldPose();
    const Vector p = pose.Pos(), v = hull_->WorldLinearVel();
    heading_ += std::remainder(pose.Rot().Yaw() - heading_, 2 * M_PI);
    return {p.X(), p.Y(), p.Z(), heading_, v.X(), v.Y(), v.Z(), hull_->WorldAngularVel().Z()};
  }

 private:
  double Get(const char* name) const { return settings_.at(name).at(0); }

  void FollowCommand(const Numbers& command, const Vector& speed, double yaw_rate, double dt) {
    const double lag = 1 - std::exp(-dt / Get("thruster_lag"));
    for (int axis = 0; axis < 3; ++axis) {
      const double wanted = command.at(axis);
      const double demand = Get("thrust_feedforward") * wanted * std::abs(wanted) +
                            Get("thrust_gain") * (wanted - speed[axis]);
      thrust_[axis] += lag * (Clip(demand, Get("max_thrust")) - thrust_[axis]);
    }
    const double demand = Get("yaw_gain") * (command.at(3) - yaw_rate);
    torque_ += lag * (Clip(demand, Get("max_yaw_torque")) - torque_);
  }

  Vector Current(double z) const {
    const Numbers& current = settings_.at("current");
    return CurrentAt(settings_, {current.at(0), current.at(1), current.at(2)}, z);
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::LinkPtr hull_;
  Settings settings_;
  Vector thrust_;
  double torque_ = 0;
  double heading_ = 0;
};

}  // namespace dps_ros
