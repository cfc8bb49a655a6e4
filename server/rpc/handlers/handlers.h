// The handlers of the API's methods. Each converts its request, calls the code that holds the
// rules, and converts the reply. By the time that one runs, its caller has been admitted.
#pragma once

#include "absl/strings/str_cat.h"
#include "server/admission/solver_executor.h"
#include "server/auth/key_manager.h"
#include "server/rpc/pipeline/call_pipeline.h"
#include "server/telemetry/log.h"
#include "server/telemetry/metrics.h"

namespace partita::session {
class SessionManager;
}

namespace partita::rpc {

class WatchHub;

// The parts of the server that handlers use.
struct Services {
  session::SessionManager& sessions;
  admission::SolverExecutor& solver;
  auth::KeyManager& keys;
  WatchHub& watches;
  telemetry::Metrics& metrics;
};

// What the handler of a method with one request and one reply is given.
struct Context : Services {
  const admission::CallContext& call;
};

// Logs a change that cannot be undone or that concerns access, with who made it.
inline void Audit(const admission::CallContext& call, absl::string_view what) {
  telemetry::Log(telemetry::LogLevel::kInfo, absl::StrCat(call.caller, " ", what));
}

// Adds handlers to a pipeline. A handler's type of request says which method it is for.
class Registrar {
 public:
  Registrar(CallPipeline& pipeline, const Services& services)
      : pipeline_(pipeline), services_(services) {}

  // For a method with one request and one reply.
  template <typename Request, typename Reply>
  void Add(absl::StatusOr<Reply> (*handler)(const Context&, const Request&),
           Access access = Access::kTenant) {
    pipeline_.Add(Request::default_instance(), access,
                  [services = services_, handler](const RpcPtr& rpc) {
                    rpc->Reply(handler({services, rpc->call()}, rpc->request<Request>()));
                  });
  }

  // For a method whose handler returns before it has its reply, unless it returns an error.
  template <typename Request>
  void Add(absl::Status (*handler)(const Context&, const RpcPtr&, const Request&)) {
    pipeline_.Add(Request::default_instance(), Access::kTenant,
                  [services = services_, handler](const RpcPtr& rpc) {
                    const absl::Status started =
                        handler({services, rpc->call()}, rpc, rpc->request<Request>());
                    if (!started.ok()) rpc->Finish(started);
                  });
  }

  // For a handler that finishes its call itself, as one with a stream does.
  template <typename Request>
  void Add(void (*handler)(const Services&, const RpcPtr&, const Request&),
           Access access = Access::kTenant) {
    pipeline_.Add(Request::default_instance(), access,
                  [services = services_, handler](const RpcPtr& rpc) {
                    handler(services, rpc, rpc->request<Request>());
                  });
  }

 private:
  CallPipeline& pipeline_;
  Services services_;
};

// Each of these is in the file that is named after it, and adds that file's handlers.
void AddSessionHandlers(Registrar& methods);
void AddRosterHandlers(Registrar& methods);
void AddRoundHandlers(Registrar& methods);
void AddArchiveHandlers(Registrar& methods);
void AddSolverHandlers(Registrar& methods);
void AddAdminHandlers(Registrar& methods);

}  // namespace partita::rpc
