// What the report and the console show of a session. Each function returns HTML.
#pragma once

#include <string>
#include <vector>

#include "client/partita/client.h"

namespace partita::cli {

// The roster, by rank.
absl::StatusOr<std::vector<v1::Member>> RankedMembers(const Client& client,
                                                      v1::ListMembersRequest request);

// The session's name and settings.
std::string Heading(const v1::Session& session);

// Whether it pays off and can be trusted, in a sentence and a few figures. `best` may be null.
std::string Verdict(const v1::Session& session, const v1::Grouping* best);

// The gain over random groups through time, as estimated and, with a holdout, as measured.
std::string GainCharts(const v1::Session& session, const v1::SessionHistory& history);

// The effects that were found, the learning curve and the scores.
std::string WhatWasLearned(const v1::Session& session, const v1::SessionHistory& history,
                           const std::vector<v1::Member>& ranked);

std::string Ranking(const std::vector<v1::Member>& ranked);
std::string BestGroups(const v1::Grouping& grouping);

}  // namespace partita::cli
