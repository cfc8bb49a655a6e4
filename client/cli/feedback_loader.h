// Sends a file's ratings to a session in batches, so that loading the file again counts none twice.
//
// The server knows a rating again by its round, by its rater and time, or by its id. A rating with
// none of these is given an id here. If it has a time, the id is a hash of its content. If it has
// none, the hash also covers the lines above it, so rows can be added at the end of the file.
#pragma once

#include <vector>

#include "client/cli/common_flags.h"
#include "client/files/feedback.h"

namespace partita::cli {

v1::Feedback ToProto(const files::FeedbackLine& line);

// Returns the totals of the whole load. After an error the earlier batches stay, and it says so.
absl::StatusOr<v1::SubmitFeedbackResponse> LoadFeedback(Context& context,
                                                        std::vector<files::FeedbackLine> lines);

}  // namespace partita::cli
