// The flags that stand for a session's settings, some of which other commands take too.
#pragma once

#include "client/cli/common_flags.h"

namespace partita::cli {

Flags ObjectiveFlag();
Flags RemainderFlag();
Flags TimeLimitFlag();
Flags GroupSizeFlag();
Flags GroupCountFlag();

// Each of these has the name of its field in SessionConfig.
Flags ConfigFlags();
v1::SessionConfig ConfigFrom(const Args& args);

v1::Objective ObjectiveFrom(const Args& args);
google::protobuf::Duration DurationFrom(const Args& args, const std::string& flag);

}  // namespace partita::cli
