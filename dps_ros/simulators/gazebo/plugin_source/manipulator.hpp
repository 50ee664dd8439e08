// A URDF's arm. Its servos are ODE's own joint motors, and its contacts are Gazebo's.
#pragma once

#include <cmath>
#include <gazebo/physics/physics.hh>
#include <sstream>

#include "robot.hpp"

namespace dps_ros {

class Manipulator : public Robot {
 public:
  // <joints> has each moving joint's name. <masks> has names of links, each with its collision mask.
  Manipulator(const gazebo::physics::ModelPtr& model, const sdf::ElementPtr& sdf)
      : model_(model), contacts_(model->GetWorld()->Physics()->GetContactManager()) {
    std::istringstream joints(sdf->Get<std::string>("joints"));
    for (std::string name; joints >> name;) joints_.push_back(model->GetJoint(name));
    std::istringstream masks(sdf->Get<std::string>("masks"));
    std::string name;
    for (unsigned int mask; masks >> name >> mask;) {
      const auto link = model->GetLink(name);
      if (!link) continue;
      for (const auto& shape : link->GetCollisions()) shape->GetSurface()->collideBitmask = mask;
    }
    contacts_->SetNeverDropContacts(true);
  }

  void Reset(const Settings& settings) override {
    settings_ = settings;
    const auto payload = model_->GetLink("dps_payload");
    payload->GetInertial()->SetMass(std::max(Value("payload"), kLeastMass));
    payload->UpdateMass();
    // From the zero pose each time, so that no error in the joints carries over.
    for (const auto& link : model_->GetLinks()) link->SetWorldPose(link->InitialRelativePose());
    set_points_.clear();
    turns_.assign(joints_.size(), 0);
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      const double wanted =
          Value("multipliers", i) * Value("body", Leader(i)) + Value("offsets", i);
      joints_[i]->SetPosition(0, wanted);
      set_points_.push_back(wanted);
    }
    // Gazebo may count a joint's whole turns otherwise.
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      turns_[i] = 2 * M_PI * std::round((set_points_[i] - joints_[i]->Position(0)) / (2 * M_PI));
    }
    rates_.assign(joints_.size(), 0);
    model_->ResetPhysicsStates();
    contact_.clear();
    moved_ = false;
  }

  void Push(const Numbers& command, double dt) override {
    NoteContacts();
    moved_ = true;
    const double lag = 1 - std::exp(-dt / Value("servo_lag"));
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      const double wanted = Value("servo_gain") * Value("multipliers", i) * command.at(Leader(i));
      rates_[i] += lag * (wanted - rates_[i]);
      const double lead = Clip(set_points_[i] - Position(i), kLongestLead);
      set_points_[i] = Position(i) + lead + dt * rates_[i];
      joints_[i]->SetParam("fmax", 0, Value("efforts", i) * (1 - Value("friction")));
      joints_[i]->SetParam("vel", 0, rates_[i] + kPositionGain * lead);
    }
  }

  Numbers State() override {
    Numbers state;
    for (const double row : settings_.at("own_rows")) state.push_back(Position(row));
    for (const double row : settings_.at("own_rows")) state.push_back(joints_[row]->GetVelocity(0));
    return state;
  }

  std::string Contact() override {
    NoteContacts();
    return contact_;
  }

 private:
  static constexpr double kLeastMass = 1e-3, kLongestLead = 0.2, kPositionGain = 20;

  double Value(const std::string& name, std::size_t i = 0) const { return settings_.at(name).at(i); }
  std::size_t Leader(std::size_t i) const { return static_cast<std::size_t>(Value("leaders", i)); }
  double Position(std::size_t i) const { return joints_[i]->Position(0) + turns_[i]; }

  // Until the first step, the contacts are those from before the reset.
  void NoteContacts() {
    if (!moved_ || !contact_.empty() || contacts_->GetContactCount() == 0) return;
    const auto* contact = contacts_->GetContact(0);
    contact_ = contact->collision1->GetLink()->GetName() + " and " +
               contact->collision2->GetLink()->GetName();
  }

  gazebo::physics::ModelPtr model_;
  gazebo::physics::ContactManager* contacts_;
  gazebo::physics::Joint_V joints_;
  Settings settings_;
  Numbers set_points_, rates_, turns_;
  std::string contact_;
  bool moved_ = false;
};

}  // namespace dps_ros
