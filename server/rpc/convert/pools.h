// Reads who is to be grouped: pools, slots, candidates and constraints.
#pragma once

#include "absl/functional/function_ref.h"
#include "partita/v1/session.pb.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {

absl::StatusOr<api::NamedConstraints> FromProto(const v1::Constraints& constraints);

// `position_of` gives a member's position in the pool, or an error that follows the field's name.
// `prefix` is the path of the message that has the two fields, with its dot.
absl::StatusOr<api::PoolShape> ShapeFromProto(
    const std::string& prefix, const Repeated<v1::Slot>& slots, int group_count,
    absl::FunctionRef<absl::StatusOr<int>(const std::string&)> position_of);

// Members are numbered in order of first mention, after those who are `known`. A party that is only
// partly among the candidates is numbered whole, so that it is never split.
absl::StatusOr<api::NamedCandidates> FromProto(const v1::Candidates& candidates,
                                               const api::NamedConstraints& constraints,
                                               const api::Ids& known = {});

// `candidates` is null if the request has none.
absl::StatusOr<api::PoolSpec> FromProto(const Repeated<v1::Pool>& pools,
                                        const v1::Constraints& constraints,
                                        const v1::Candidates* candidates);

template <typename Request>
absl::StatusOr<api::PoolSpec> PoolSpecOf(const Request& request) {
  return FromProto(request.pools(), request.constraints(),
                   request.has_candidates() ? &request.candidates() : nullptr);
}

}  // namespace partita::rpc
