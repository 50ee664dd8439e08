// Packets of text from the one bridge, over a Unix socket.
#pragma once

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <optional>
#include <stdexcept>
#include <string>

namespace dps_ros {

class Channel {
 public:
  explicit Channel(const std::string& path) : listener_(socket(AF_UNIX, SOCK_SEQPACKET, 0)) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    path.copy(address.sun_path, sizeof(address.sun_path) - 1);
    if (bind(listener_, reinterpret_cast<sockaddr*>(&address), sizeof(address)) != 0 ||
        listen(listener_, 1) != 0) {
      throw std::runtime_error("cannot listen on " + path);
    }
  }
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel() {
    close(listener_);
    close(bridge_);
  }

  // Nothing if no packet came in time; an empty one if the bridge has gone.
  std::optional<std::string> Receive(int milliseconds) {
    pollfd waiting{bridge_ < 0 ? listener_ : bridge_, POLLIN, 0};
    if (poll(&waiting, 1, milliseconds) <= 0) return std::nullopt;
    if (bridge_ < 0) {
      bridge_ = accept(listener_, nullptr, nullptr);
      return std::nullopt;
    }
    char packet[65536];
    const ssize_t size = recv(bridge_, packet, sizeof(packet), 0);
    if (size < 0 && errno == EINTR) return std::nullopt;
    return std::string(packet, size > 0 ? size : 0);
  }

  void Send(const std::string& packet) const {
    send(bridge_, packet.data(), packet.size(), MSG_NOSIGNAL);
  }

 private:
  int listener_;
  int bridge_ = -1;
};

}  // namespace dps_ros
