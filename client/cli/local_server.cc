#include "client/cli/local_server.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "client/cli/secret.h"

namespace partita::cli {
namespace {

std::string ServerProgram() {
  std::error_code unused;
  const std::filesystem::path beside =
      std::filesystem::read_symlink("/proc/self/exe", unused).replace_filename("partita-server");
  return std::filesystem::exists(beside, unused) ? beside.string() : "partita-server";
}

// The variables that configure the user's real server must not reach this one.
std::vector<std::string> Environment(const std::string& key) {
  std::vector<std::string> variables = {"PARTITA_ADMIN_KEY=" + key};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!absl::StartsWith(*variable, "PARTITA_")) variables.emplace_back(*variable);
  }
  return variables;
}

std::vector<char*> Pointers(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  for (size_t i = 0; i < texts.size(); ++i) pointers[i] = texts[i].data();
  return pointers;
}

}  // namespace

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start(const std::string& database) {
  std::unique_ptr<LocalServer> server(new LocalServer);
  server->key_ = NewSecret();
  if (database.empty()) {
    std::error_code unused;
    std::string folder = std::filesystem::temp_directory_path(unused) / "partita-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr)
      return absl::FailedPreconditionError("--local cannot make a temporary folder, " + folder);
    server->temporary_folder_ = folder;
  }
  std::vector<std::string> words = {
      ServerProgram(),
      "--listen=127.0.0.1:0",
      "--db=" + (database.empty() ? server->temporary_folder_ + "/partita.db" : database),
      "--max-message-mib=2000",
      "--max-request-memory-mib=1000000",
      "--max-time-limit=24h",
      "--solver-seconds-per-minute=1e9"};
  std::vector<std::string> variables = Environment(server->key_);
  const std::vector<char*> arguments = Pointers(words);
  const std::vector<char*> environment = Pointers(variables);
  int log[2];
  if (pipe2(log, O_CLOEXEC) != 0) return absl::InternalError("--local cannot open a pipe");
  server->process_ = fork();
  if (server->process_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    setpgid(0, 0);  // Ctrl-C is for the command, which may still need the server to tidy up.
    dup2(log[1], STDOUT_FILENO);
    dup2(log[1], STDERR_FILENO);
    execvpe(arguments[0], arguments.data(), environment.data());
    _exit(1);
  }
  close(log[1]);
  const absl::Status status = server->ReadAddress(log[0]);
  close(log[0]);  // The server does not mind that nobody reads the rest.
  RETURN_IF_ERROR(status);
  return server;
}

absl::Status LocalServer::ReadAddress(int log) {
  constexpr std::string_view kReady = "listening on ";
  std::string line;
  std::string last = "partita-server is neither beside this program nor on PATH";
  for (char next = 0; read(log, &next, 1) == 1;) {
    if (next != '\n') {
      line += next;
    } else if (const size_t at = line.find(kReady); at != std::string::npos) {
      address_ = line.substr(at + kReady.size());
      address_ = address_.substr(0, address_.find_first_of(" ,;"));
      return absl::OkStatus();
    } else {
      last = std::exchange(line, "");
    }
  }
  return absl::FailedPreconditionError("--local cannot start its server: " + last);
}

LocalServer::~LocalServer() {
  if (process_ > 0 && kill(process_, SIGTERM) == 0) waitpid(process_, nullptr, 0);
  std::error_code unused;
  if (!temporary_folder_.empty()) std::filesystem::remove_all(temporary_folder_, unused);
}

}  // namespace partita::cli
