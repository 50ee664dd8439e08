// Runs Gazebo's server in step with the process that started it. It has no physics of its own: it
// publishes what it is given to Gazebo's systems, steps, and reports what Gazebo has computed.
//
// Its standard input is a packet socket. A request is a letter and then
//   L  lines of "world FILE", "model NAME", "link NAME", "joint NAME", "number TOPIC",
//      "vector TOPIC" and "contacts", for a new server;
//   S  doubles: the count of steps, and then the values for the topics in their order;
//   ?  nothing, to see that it answers.
// The answer is '!' and a cause, or else '=', the doubles of `Reader::State`, and any contact.
#include <gz/msgs/double.pb.h>
#include <gz/msgs/vector3d.pb.h>
#include <sys/socket.h>

#include <csignal>
#include <cstring>
#include <gz/common/Console.hh>
#include <gz/sim/Server.hh>
#include <gz/transport/Node.hh>
#include <sstream>

#include "reader.hpp"

namespace dps_ros {

class Session {
 public:
  explicit Session(const std::string& lines) {
    std::istringstream stream(lines);
    gz::sim::ServerConfig config;
    for (std::string key, value; stream >> key && std::getline(stream, value);) {
      value.erase(0, 1);
      if (key == "world") config.SetSdfFile(value);
      if (key == "model") reader_->model = value;
      if (key == "link") reader_->link = value;
      if (key == "joint") reader_->joints.push_back(value);
      if (key == "contacts") reader_->watches_contacts = true;
      if (key == "number") topics_.push_back({node_.Advertise<gz::msgs::Double>(value), false});
      if (key == "vector") topics_.push_back({node_.Advertise<gz::msgs::Vector3d>(value), true});
    }
    config.SetSeed(1);
    server_ = std::make_unique<gz::sim::Server>(config);
    // Each server takes these for itself, and would then only stop stepping.
    std::signal(SIGTERM, SIG_DFL);
    std::signal(SIGINT, SIG_DFL);
    if (!server_->AddSystem(reader_).value_or(false)) throw Failure("did not load the world");
    if (!reader_->missing.empty()) throw Failure("did not load " + reader_->missing);
  }

  std::string Step(const std::vector<double>& values) {
    std::size_t next = 1;
    for (auto& [publisher, is_vector] : topics_) {
      if (is_vector) {
        gz::msgs::Vector3d message;
        message.set_x(values.at(next++));
        message.set_y(values.at(next++));
        message.set_z(values.at(next++));
        Deliver(publisher, message);
      } else {
        gz::msgs::Double message;
        message.set_data(values.at(next++));
        Deliver(publisher, message);
      }
    }
    if (!server_->Run(true, static_cast<uint64_t>(values.at(0)), false)) {
      throw Failure("has stopped stepping");
    }
    const auto state = reader_->State();
    const auto* bytes = reinterpret_cast<const char*>(state.data());
    return std::string(bytes, state.size() * sizeof(double)) + reader_->Contact();
  }

 private:
  // `Publish` would leave it to another thread, which may be a step late.
  static void Deliver(gz::transport::Node::Publisher& to, const google::protobuf::Message& what) {
    to.PublishRaw(what.SerializeAsString(), std::string(what.GetTypeName()));
  }

  gz::transport::Node node_;
  std::vector<std::pair<gz::transport::Node::Publisher, bool>> topics_;
  std::shared_ptr<Reader> reader_ = std::make_shared<Reader>();
  std::unique_ptr<gz::sim::Server> server_;
};

}  // namespace dps_ros

int main() {
  gz::common::Console::SetVerbosity(1);
  std::unique_ptr<dps_ros::Session> session;
  std::vector<char> request(1 << 16);
  for (ssize_t size; (size = recv(0, request.data(), request.size(), 0)) > 0;) {
    std::string answer = "=";
    try {
      if (request[0] == 'L') {
        session.reset();
        session = std::make_unique<dps_ros::Session>(std::string(&request[1], size - 1));
      } else if (request[0] == 'S' && session) {
        std::vector<double> values((size - 1) / sizeof(double));
        std::memcpy(values.data(), &request[1], values.size() * sizeof(double));
        answer += session->Step(values);
      }
    } catch (const std::exception& error) {
      answer = std::string("!") + error.what();
    }
    send(0, answer.data(), answer.size(), MSG_NOSIGNAL);
  }
  std::_Exit(0);  // There is nothing to save, and Gazebo's own shutdown can hang.
}
