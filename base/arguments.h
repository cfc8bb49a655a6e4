// Guards both programs' command lines against shell variables that are not set.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace partita {

enum class FlagKind { kUnknown, kSwitch, kTakesValue };

// The arguments after the program's name, last first, which is how CLI11 takes them. `kind_of` is
// asked about words such as "--key" and "-y".
//
// CLI11 would take the next argument as the value of `--flag=`, and of `--flag $UNSET`. Here the
// first gives the flag an empty value, and the second is InvalidArgument if a flag follows.
absl::StatusOr<std::vector<std::string>> WordsToParse(
    int argc, char** argv, const std::function<FlagKind(const std::string&)>& kind_of);

// The variable that stands for a flag: "max-calls" has PARTITA_MAX_CALLS.
std::string VariableFor(const std::string& flag);

// Returns InvalidArgument if the flag was given an empty value or, if it was not given (`value` is
// null), if its variable is set but empty. It is for flags whose default would do harm.
absl::Status CheckNotEmpty(const std::string& flag, const std::string* value);

}  // namespace partita
