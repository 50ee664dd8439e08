// Preloaded into the server and the window, whose discovery listens on every interface whatever
// GZ_IP says. A network namespace would do too, but Ubuntu 24.04 and Docker refuse one to a user.
#include <arpa/inet.h>
#include <dlfcn.h>
#include <sys/socket.h>

#include <cstdlib>

extern "C" int bind(int socket, const sockaddr* wanted, socklen_t length) noexcept {
  static const auto next = reinterpret_cast<decltype(&bind)>(dlsym(RTLD_NEXT, "bind"));
  if (!wanted || wanted->sa_family != AF_INET || length < sizeof(sockaddr_in)) {
    return next(socket, wanted, length);
  }
  auto address = *reinterpret_cast<const sockaddr_in*>(wanted);
  if (address.sin_addr.s_addr != htonl(INADDR_ANY)) return next(socket, wanted, length);
  int type = 0;
  socklen_t size = sizeof(type);
  getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &size);
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  // The window must find the server, and multicast reaches no socket on 127.0.0.1.
  const char* group = std::getenv("GZ_DISCOVERY_MULTICAST_IP");
  if (group && type == SOCK_DGRAM && !setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2)) {
    address.sin_addr.s_addr = inet_addr(group);
  }
  return next(socket, reinterpret_cast<const sockaddr*>(&address), sizeof(address));
}
