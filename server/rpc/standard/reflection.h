// gRPC's standard reflection service, in its versions v1 and v1alpha. It needs no key.
//
// The library's own cannot list methods that are served generically, and holds a thread for each
// stream.
#pragma once

#include "server/transport/call.h"

namespace partita::rpc {

// Serves the call and returns true, if it is one of this service's. It does not block.
bool ServeReflection(const transport::CallPtr& call);

}  // namespace partita::rpc
