// Sends a file's ratings to a session in batches, so that loading the file again counts none twice.
//
// The server knows a rating again by its round, by its rater and time, or by its id. A rating with
// none of these is given an id here. For a rating of a peer, that is a hash of who rated whom. For
// any other it is a hash of its content and, if it has no time, of the lines above it, so that rows
// can be added at the end of the file.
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
