// The console's pages, made from calls to the public API that change nothing. It is thread-safe.
//
// A session's history and roster are costly, so they are fetched in the background and kept. They
// are fetched again when the session has changed, but seldom enough to leave the server in peace.
#pragma once

#include <future>
#include <map>
#include <mutex>

#include "absl/base/thread_annotations.h"
#include "client/cli/context.h"

namespace partita::cli {

class ConsolePages {
 public:
  // Every link carries `token`.
  ConsolePages(const Context& context, std::string token)
      : context_(context), token_(std::move(token)) {}

  // Each returns a page's body. The part with the id "live" is the one to keep up to date.
  absl::StatusOr<std::string> SessionList(const std::string& page_token) const;
  absl::StatusOr<std::string> Session(const std::string& name, const std::string& search);

 private:
  struct Details {
    absl::Status status;
    v1::SessionHistory history;
    std::vector<v1::Member> members;  // By rank.
    std::string revision;             // Of the session, when they were fetched.
    absl::Time fresh_until;
  };
  using Fetch = std::shared_future<std::shared_ptr<const Details>>;
  struct Entry {
    std::shared_ptr<const Details> latest;
    Fetch running;
  };

  template <typename Request>
  Request About(const std::string& session) const {
    auto request = context_.New<Request>();
    request.set_session(session);
    return request;
  }

  // Returns null if the first fetch is still running after a short wait.
  std::shared_ptr<const Details> DetailsOf(const v1::Session& session);
  std::shared_ptr<const Details> FetchDetails(const v1::Session& session) const;
  absl::StatusOr<std::string> RecentRounds(const v1::Session& session) const;
  absl::StatusOr<std::string> Search(const std::string& session, const std::string& text,
                                     const Details* details) const;
  std::string Link(const std::string& text, const std::string& session,
                   const std::string& member = "") const;

  const Context& context_;
  const std::string token_;
  std::mutex mutex_;
  std::map<std::string, Entry> entries_ ABSL_GUARDED_BY(mutex_);  // By session.
};

}  // namespace partita::cli
