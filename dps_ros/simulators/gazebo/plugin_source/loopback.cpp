// Preloaded into gzserver and gzclient, which listen on every interface whatever GAZEBO_IP says.
#include <arpa/inet.h>
#include <dlfcn.h>
#include <sys/socket.h>

namespace {

// Those of Ignition Transport's discovery. Other UDP sockets are DDS's, which ROS keeps local.
bool IsDiscovery(int port) { return port == 11319 || port == 11320 || port == 10317 || port == 10318; }

}  // namespace

extern "C" int bind(int socket, const sockaddr* address, socklen_t length) noexcept {
  static const auto next = reinterpret_cast<decltype(&bind)>(dlsym(RTLD_NEXT, "bind"));
  if (address == nullptr || address->sa_family != AF_INET || length < sizeof(sockaddr_in)) {
    return next(socket, address, length);
  }
  sockaddr_in local = *reinterpret_cast<const sockaddr_in*>(address);
  int type = 0;
  socklen_t size = sizeof(type);
  getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &size);
  if (local.sin_addr.s_addr == htonl(INADDR_ANY)) {
    if (type == SOCK_STREAM) {
      local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    } else if (IsDiscovery(ntohs(local.sin_port))) {
      // Multicast reaches only a socket on every address, so this one is tied to the device.
      setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2);
    }
  }
  return next(socket, reinterpret_cast<const sockaddr*>(&local), sizeof(local));
}
