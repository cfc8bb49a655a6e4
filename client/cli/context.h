#pragma once

#include <map>
#include <set>
#include <string>
#include <utility>

#include "base/errors.h"
#include "base/status_macros.h"
#include "client/cli/command.h"
#include "client/cli/output.h"
#include "client/files/source.h"
#include "partita/client.h"

namespace partita::cli {

// What a running command has to hand.
class Context {
 public:
  Context(const Args& args, Client client) : args_(args), client_(std::move(client)) {}

  const Args& args() const { return args_; }
  const Client& client() const { return client_; }
  std::string tenant() const { return args_.Text("tenant", "default"); }
  std::string format() const { return args_.Text("output", "table"); }

  files::TimeReader::Order date_order() const;

  // A request with its tenant, session and request id filled in, where it has them.
  template <typename Request>
  Request New() const {
    Request request;
    if constexpr (requires { request.tenant(); }) request.set_tenant(tenant());
    if constexpr (requires { request.session(); }) request.set_session(args_.Text("session"));
    if constexpr (requires { request.request_id(); })
      request.set_request_id(args_.Text("request-id"));
    return request;
  }

  // The file that `flag` names, or standard input for "-", through `read`. A file can be loaded
  // more than once, and what there is to say about it is said once.
  template <typename Read>
  auto Load(const std::string& flag, Read read) -> decltype(read(files::Source())) {
    ASSIGN_OR_RETURN(const files::Source* source, Open(flag));
    return read(*source);
  }

  // Says that the items of a request's repeated `field` come from these lines of `flag`'s file.
  void SetLines(const std::string& field, const std::string& flag, std::vector<int> lines) {
    lines_[field] = {args_.Text(flag), std::move(lines)};
  }

  // Turns the server's "feedback[3].rater ..." into "ratings.csv, line 5: rater ...".
  absl::Status AtLine(const absl::Status& status) const;

  // Prints `reply` or `listing`, as --output says. The remark is for people, on standard error.
  absl::Status Print(const google::protobuf::Message& reply, const Listing& listing,
                     const std::string& remark = "") const;

  // Asks on the terminal, unless --yes was given. FailedPrecondition unless the answer is yes.
  absl::Status Confirm(const std::string& question) const;

 private:
  absl::StatusOr<const files::Source*> Open(const std::string& flag);
  absl::Status SetText(std::string bytes, const std::string& wanted_sheet,
                       files::Source& source) const;

  const Args& args_;
  Client client_;
  std::map<std::string, files::Source> sources_;                           // By flag.
  std::map<std::string, std::pair<std::string, std::vector<int>>> lines_;  // By field.
  std::set<std::string> remarks_;
  bool read_standard_input_ = false;
};

ClientOptions ClientOptionsFrom(const Args& args);

}  // namespace partita::cli
