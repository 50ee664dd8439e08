// Lets the Python bridge step a world in lockstep and reset it.
//
// A request is a line with a verb, then lines of "name number...". "reset" brings the conditions
// and "clock", "step" brings "count" and "command", and "state" asks for nothing more. Each is
// answered with a line for the robot's state, and one for any contact.
#include <cstdlib>
#include <gazebo/common/common.hh>
#include <gazebo/physics/physics.hh>
#include <iomanip>
#include <iterator>
#include <memory>
#include <sstream>

#include "arm.hpp"
#include "auv.hpp"
#include "channel.hpp"
#include "manipulator.hpp"
#include "vehicle.hpp"

namespace dps_ros {

class LockstepPlugin : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr model, sdf::ElementPtr sdf) override {
    world_ = model->GetWorld();
    const auto name = sdf->Get<std::string>("robot");
    if (name == "arm") robot_ = std::make_unique<Arm>(model);
    if (name == "auv") robot_ = std::make_unique<Auv>(model);
    if (name == "manipulator") robot_ = std::make_unique<Manipulator>(model, sdf);
    if (name == "vehicle") robot_ = std::make_unique<Vehicle>(model);
    if (!robot_) throw std::runtime_error("no such robot: " + name);
    channel_ = std::make_unique<Channel>(sdf->Get<std::string>("socket"));
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin(
        [this](const gazebo::common::UpdateInfo&) { BeforeStep(); });
  }

 private:
  // The world is held by skipping its physics and not by blocking its thread, so that Gazebo's
  // GUI and services still get their turn.
  static constexpr int kIdleMilliseconds = 20;

  void BeforeStep() {
    const double dt = world_->Physics()->GetMaxStepSize();
    while (steps_left_ == 0) {
      if (answer_owed_) Answer();
      const auto packet = channel_->Receive(kIdleMilliseconds);
      if (!packet) break;
      if (packet->empty()) std::_Exit(0);  // However the bridge ended, no server outlives it.
      Obey(*packet);
    }
    world_->SetPhysicsEnabled(steps_left_ > 0);
    if (steps_left_ > 0) {
      --steps_left_;
      robot_->Push(command_, dt);
    } else {
      world_->SetSimTime(world_->SimTime() - dt);
    }
  }

  void Obey(const std::string& packet) {
    std::istringstream lines(packet);
    std::string verb, line, name;
    std::getline(lines, verb);
    Settings settings;
    while (std::getline(lines, line)) {
      std::istringstream words(line);
      words >> name;
      settings[name].assign(std::istream_iterator<double>(words), {});
    }
    if (verb == "reset") {
      robot_->Reset(settings);
      // gazebo_ros publishes this time as /clock. The world has already counted the coming step.
      const Numbers& clock = settings.at("clock");
      const gazebo::common::Time now(static_cast<int32_t>(clock.at(0)),
                                     static_cast<int32_t>(clock.at(1)));
      world_->SetSimTime(now + world_->Physics()->GetMaxStepSize());
    } else if (verb == "step") {
      command_ = settings.at("command");
      steps_left_ = static_cast<int>(settings.at("count").at(0));
    }
    answer_owed_ = true;
  }

  void Answer() {
    std::ostringstream text;
    text << std::setprecision(17);
    for (const double value : robot_->State()) text << value << ' ';
    text << '\n' << robot_->Contact();
    channel_->Send(text.str());
    answer_owed_ = false;
  }

  gazebo::physics::WorldPtr world_;
  gazebo::event::ConnectionPtr update_;
  std::unique_ptr<Robot> robot_;
  std::unique_ptr<Channel> channel_;
  Numbers command_;
  int steps_left_ = 0;
  bool answer_owed_ = false;
};

GZ_REGISTER_MODEL_PLUGIN(LockstepPlugin)

}  // namespace dps_ros
