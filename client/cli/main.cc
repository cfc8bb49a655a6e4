// partita: the command line.
#include <grpc/support/log.h>
#include <unistd.h>

#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "client/cli/config_flags.h"
#include "client/cli/local_server.h"

namespace partita::cli {
namespace {

int ExitCodeOf(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return 0;
    case absl::StatusCode::kInvalidArgument:
      return 2;
    case absl::StatusCode::kNotFound:
      return 3;
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kAlreadyExists:
      return 4;
    case absl::StatusCode::kUnauthenticated:
    case absl::StatusCode::kPermissionDenied:
      return 5;
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kDeadlineExceeded:
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kAborted:
      return 6;
    default:
      return 1;
  }
}

std::string HintForNoServer(const absl::Status& status, const Args& args) {
  const auto says = [&](const char* words) { return absl::StrContains(status.message(), words); };
  const std::string cannot =
      absl::StrCat("Cannot reach a server at ", args.Text("server", ClientOptions().server), ". ");
  if (says("peer certificate"))
    return cannot + "Give the name in its certificate with --server-name.";
  if (says("handshake"))
    return cannot + "Check that it uses TLS, and that --ca signed its certificate.";
  if (says("Socket closed") || says("reset by peer"))
    return cannot +
           "If it uses TLS, add --tls or --ca; for mutual TLS, --client-cert and --client-key too.";
  return cannot + "Start one with \"partita-server\", name another with --server, or pass --local.";
}

// The API's names for settings, as flags.
std::string InFlags(absl::string_view message) {
  std::vector<std::pair<std::string, std::string>> names;
  for (const Flag& flag : ConfigFlags() + Flags{{"open-roster"}}) {
    names.emplace_back("config." + absl::StrReplaceAll(flag.name, {{"-", "_"}}), "--" + flag.name);
  }
  return absl::StrReplaceAll(message, names);
}

// What to do next, where the message does not say.
std::string HintFor(const absl::Status& status, const Args& args) {
  const std::string reason = Client::ReasonOf(status);
  if (absl::IsUnavailable(status) && reason.empty()) return HintForNoServer(status, args);
  if (absl::IsDeadlineExceeded(status) && reason.empty()) return "Allow more time with --timeout.";
  if (absl::IsUnauthenticated(status))
    return "Put a key in PARTITA_KEY; an operator makes one with \"partita key create\".";
  if (absl::IsPermissionDenied(status)) return "Check --tenant and PARTITA_KEY.";
  if (reason == "SESSION_NOT_FOUND")
    return "\"partita session list\" shows the sessions of --tenant.";
  if (reason == "NOT_CONVERGED") return "Add --allow-provisional to get groups all the same.";
  return "";
}

Commands AllCommands() {
  Commands commands;
  for (const Commands& some :
       {SessionCommands(), ArchiveCommands(), RoundCommands(), FeedbackCommands(), RosterCommands(),
        GroupingCommands(), Commands{SimulateCommand(), ReportCommand(), ConsoleCommand()},
        AdminCommands()}) {
    commands.insert(commands.end(), some.begin(), some.end());
  }
  commands.push_back(
      {"",
       "completion",
       "Print the script for tab completion",
       "source <(partita completion bash)",
       {{.name = "shell", .help = "The shell", .choices = {"bash"}, .positional = true}},
       [](Context&) {
         std::cout << BashCompletion(AllCommands());
         return absl::OkStatus();
       }});
  return commands;
}

absl::StatusOr<std::unique_ptr<LocalServer>> StartLocalServer(const Invocation& invocation) {
  const Args& args = invocation.args;
  // A command that keeps nothing leaves no file behind.
  const std::string& name = invocation.command->name;
  if (name == "solve" || name == "completion" || (name == "simulate" && !args.Has("session")))
    return LocalServer::Start("");
  return LocalServer::Start(args.Text("local"));
}

absl::Status Run(const Invocation& invocation) {
  for (const char* flag : {"session", "tenant", "request-id", "members", "rater", "pool", "group",
                           "keep-apart", "keep-together", "description", "member", "spread",
                           "never-alone", "absent", "required", "set", "id"}) {
    for (const std::string& text : invocation.args.All(flag)) {
      if (ValidUtf8Prefix(text) < text.size()) return Invalid("--", flag, " is not valid UTF-8");
    }
  }
  ClientOptions options = ClientOptionsFrom(invocation.args);
  std::unique_ptr<LocalServer> local;
  if (invocation.args.Has("local")) {
    ASSIGN_OR_RETURN(local, StartLocalServer(invocation));
    options = {.server = local->address(), .key = local->key(), .timeout = options.timeout};
  }
  ASSIGN_OR_RETURN(Client client, Client::Connect(options));
  Context context(invocation.args, std::move(client));
  try {
    return context.AtLine(invocation.command->run(context));
  } catch (const std::bad_alloc&) {
    return Invalid("there is not enough memory for this input");
  }
}

}  // namespace
}  // namespace partita::cli

int main(int argc, char** argv) {
  gpr_set_log_function([](gpr_log_func_args*) {});  // Whatever matters comes back as a status.
  const partita::cli::Commands commands = partita::cli::AllCommands();
  const partita::cli::Invocation invocation = partita::cli::Parse(argc, argv, commands);
  if (invocation.command == nullptr) return invocation.exit_code;
  const absl::Status status = partita::cli::Run(invocation);
  if (!status.ok()) {
    std::cerr << (partita::cli::WantsColour(STDERR_FILENO) ? "\x1b[31merror:\x1b[0m " : "error: ");
    partita::cli::Note(partita::cli::InFlags(status.message()));
    if (const std::string hint = partita::cli::HintFor(status, invocation.args); !hint.empty())
      partita::cli::Note(hint);
  }
  return partita::cli::ExitCodeOf(status);
}
