// A system that only reads: one link's motion, some joints', and the first contact.
#pragma once

#include <gz/sim/Events.hh>
#include <gz/sim/Link.hh>
#include <gz/sim/System.hh>
#include <gz/sim/Util.hh>
#include <gz/sim/components/Collision.hh>
#include <gz/sim/components/ContactSensorData.hh>
#include <gz/sim/components/JointPosition.hh>
#include <gz/sim/components/JointVelocity.hh>
#include <gz/sim/components/Name.hh>
#include <stdexcept>

namespace dps_ros {

namespace sim = gz::sim;
using Failure = std::runtime_error;

class Reader : public sim::System, public sim::ISystemConfigure, public sim::ISystemPreUpdate {
 public:
  std::string model, link, missing;
  std::vector<std::string> joints;
  bool watches_contacts = false;

  void Configure(const sim::Entity& world, const std::shared_ptr<const sdf::Element>&,
                 sim::EntityComponentManager& ecm, sim::EventManager& events) override {
    ecm_ = &ecm;
    events_ = &events;
    const auto find = [&](const std::string& name) {
      const auto found = sim::entitiesFromScopedName(model + "::" + name, ecm, world);
      if (!found.empty()) return *found.begin();
      missing = model + "::" + name;
      return sim::kNullEntity;
    };
    if (!link.empty()) link_ = sim::Link(find(link));
    for (const auto& name : joints) joints_.push_back(find(name));
    if (!missing.empty()) return;
    if (!link.empty()) link_.EnableVelocityChecks(ecm);
    // With a value from the start, or JointController would let go for the first step.
    for (const auto joint : joints_) {
      ecm.CreateComponent(joint, sim::components::JointPosition({0.0}));
      ecm.CreateComponent(joint, sim::components::JointVelocity({0.0}));
    }
    if (!watches_contacts) return;
    for (const auto shape : ecm.EntitiesByComponents(sim::components::Collision())) {
      ecm.CreateComponent(shape, sim::components::ContactSensorData());
    }
  }

  void PreUpdate(const sim::UpdateInfo& info, sim::EntityComponentManager&) override {
    if (info.paused) events_->Emit<sim::events::Pause>(false);  // The window's pause would hang.
    Contact();
  }

  // The link's position, its quaternion from w on, its velocity and its rates, all in the world's
  // frame. Then the joints' positions, and their velocities.
  std::vector<double> State() const {
    std::vector<double> state;
    const auto add = [&](const gz::math::Vector3d& v) { state.insert(state.end(), {v.X(), v.Y(), v.Z()}); };
    if (!link.empty()) {
      const auto pose = sim::worldPose(link_.Entity(), *ecm_);
      add(pose.Pos());
      state.insert(state.end(), {pose.Rot().W(), pose.Rot().X(), pose.Rot().Y(), pose.Rot().Z()});
      add(link_.WorldLinearVelocity(*ecm_).value());
      add(link_.WorldAngularVelocity(*ecm_).value());
    }
    for (const auto joint : joints_) {
      state.push_back(ecm_->ComponentData<sim::components::JointPosition>(joint).value().at(0));
    }
    for (const auto joint : joints_) {
      state.push_back(ecm_->ComponentData<sim::components::JointVelocity>(joint).value().at(0));
    }
    return state;
  }

  // The first two links that have touched, or nothing.
  const std::string& Contact() {
    if (!watches_contacts || !contact_.empty()) return contact_;
    ecm_->Each<sim::components::ContactSensorData>([&](const sim::Entity&, const auto* data) {
      if (data->Data().contact_size() == 0) return true;
      const auto& first = data->Data().contact(0);
      contact_ = LinkOf(first.collision1().id()) + " and " + LinkOf(first.collision2().id());
      return false;
    });
    return contact_;
  }

 private:
  std::string LinkOf(sim::Entity shape) const {
    return ecm_->ComponentData<sim::components::Name>(ecm_->ParentEntity(shape)).value_or("?");
  }

  sim::EntityComponentManager* ecm_ = nullptr;
  sim::EventManager* events_ = nullptr;
  sim::Link link_;
  std::vector<sim::Entity> joints_;
  std::string contact_;
};

}  // namespace dps_ros
