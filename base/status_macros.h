// Early returns for functions that return absl::Status or absl::StatusOr.
#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

#define RETURN_IF_ERROR(expression)                                         \
  do {                                                                      \
    if (absl::Status partita_status = (expression); !partita_status.ok()) { \
      return partita_status;                                                \
    }                                                                       \
  } while (false)

#define PARTITA_JOIN_INNER(a, b) a##b
#define PARTITA_JOIN(a, b) PARTITA_JOIN_INNER(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define PARTITA_ASSIGN_OR_RETURN(result, target, expression) \
  auto result = (expression);                                \
  if (!result.ok()) return std::move(result).status();       \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

#define ASSIGN_OR_RETURN(target, expression) \
  PARTITA_ASSIGN_OR_RETURN(PARTITA_JOIN(partita_result_, __LINE__), target, expression)
