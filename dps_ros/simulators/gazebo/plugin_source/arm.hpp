// The arm's drives: a PI velocity loop with a torque limit on each joint, and its friction.
#pragma once

#include <gazebo/physics/physics.hh>

#include "robot.hpp"

namespace dps_ros {

class Arm : public Robot {
 public:
  explicit Arm(const gazebo::physics::ModelPtr& model)
      : model_(model),
        joints_{model->GetJoint("turntable"), model->GetJoint("shoulder"),
                model->GetJoint("elbow")} {}

  void Reset(const Settings& settings) override {
    settings_ = settings;
    const auto payload = model_->GetLink("payload");
    payload->GetInertial()->SetMass(settings.at("payload").at(0));
    payload->UpdateMass();
    // From the straight pose each time, so that no error in the joints carries over.
    for (const auto& link : model_->GetLinks()) {
      link->SetWorldPose(link->InitialRelativePose());
    }
    const Numbers& body = settings.at("body");
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      joints_[i]->SetPosition(0, body.at(i));
    }
    integrals_.assign(body.end() - joints_.size(), body.end());
    model_->ResetPhysicsStates();
  }

  void Push(const Numbers& command, double dt) override {
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      const double rate = joints_[i]->GetVelocity(0);
      const double error = command.at(i) - rate;
      const double demand = settings_.at("velocity_gain").at(i) * error + integrals_[i];
      const double torque = Clip(demand, settings_.at("max_torque").at(i));
      if (torque == demand) {
        integrals_[i] += settings_.at("integral_gain").at(i) * error * dt;
      }
      joints_[i]->SetForce(0, torque - settings_.at("friction").at(0) * rate);
    }
  }

  Numbers State() override {
    Numbers state;
    for (const auto& joint : joints_) state.push_back(joint->Position(0));
    for (const auto& joint : joints_) state.push_back(joint->GetVelocity(0));
    return state;
  }

 private:
  gazebo::physics::ModelPtr model_;
  gazebo::physics::Joint_V joints_;
  Settings settings_;
  Numbers integrals_;
};

}  // namespace dps_ros
