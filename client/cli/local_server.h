// A private partita-server for the length of one command, as --local asks for.
//
// It listens on loopback, on a port of its own, and accepts only a key that is made for it. It ends
// when this object does, or with the program if that is killed.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace partita::cli {

class LocalServer {
 public:
  // Runs the partita-server that is beside this program, or else the one on PATH. With an empty
  // `database`, nothing is kept. The error says why the server would not start.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start(const std::string& database);

  // Waits for the server to close its database.
  ~LocalServer();

  const std::string& address() const { return address_; }
  const std::string& key() const { return key_; }

 private:
  LocalServer() = default;
  absl::Status ReadAddress(int log);

  pid_t process_ = -1;
  std::string address_;
  std::string key_;
  std::string temporary_folder_;
};

}  // namespace partita::cli
