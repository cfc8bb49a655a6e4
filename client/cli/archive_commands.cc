// An archive file is one ArchivePart a line, in Protobuf's JSON mapping.
#include <google/protobuf/util/json_util.h>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "client/cli/common_flags.h"
#include "client/cli/input_file.h"
#include "client/cli/whole_file.h"

namespace partita::cli {
namespace {

// More in a row than this are no archive, and may never end.
constexpr int kMostBlankLines = 1000;

absl::Status Export(Context& context) {
  int64_t ratings = 0;
  RETURN_IF_ERROR(WriteWholeFile(context.args().Text("file", "-"), [&](std::ostream& out) {
    ProgressLine progress;
    return context.client().ExportSession(
        context.New<v1::ExportSessionRequest>(), [&](const v1::ArchivePart& part) {
          ratings += part.feedback_size();
          if (!part.has_footer()) progress.Show(absl::StrCat(ratings, " ratings so far"));
          out << AsJson(part, /*one_line=*/true);
          return out ? absl::OkStatus() : absl::DataLossError("cannot write the archive");
        });
  }));
  Note("Exported the session, with " + Counted(ratings, "rating") + ".");
  return absl::OkStatus();
}

absl::Status Import(Context& context) {
  const std::string path = context.args().Text("file", "-");
  ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, context.args().Integer("max-input-mib")));
  int number = 0;
  const auto next = [&](v1::ArchivePart& part) -> absl::StatusOr<bool> {
    std::string line;
    for (int blank = 0; absl::StripAsciiWhitespace(line).empty() && blank <= kMostBlankLines;
         ++blank) {
      ASSIGN_OR_RETURN(line, file.ReadLine());
      if (line.empty())
        return number > 0 ? absl::StatusOr<bool>(false) : Invalid(path, " is empty");
      if (++number == 1 && line.starts_with("\uFEFF")) line.erase(0, 3);
    }
    if (google::protobuf::util::JsonStringToMessage(line, &part).ok()) return true;
    return Invalid(path, ", line ", number,
                   ": this is not part of an archive that this version's \"partita session "
                   "export\" could write");
  };
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().ImportSession(context.New<v1::ImportSessionRequest>(), next));
  return context.Print(reply,
                       {{"members", "rounds", "feedback"},
                        {{reply.member_count(), reply.round_count(), reply.feedback_count()}}});
}

}  // namespace

Commands ArchiveCommands() {
  return {{"session", "export", "Write a whole session to an archive",
           "partita session export class --file class.jsonl",
           SessionFlag() + Flags{{.name = "file",
                                  .type = Type::kFile,
                                  .help = "The archive (standard output)",
                                  .letter = 'f'}},
           Export},
          {"session", "import", "Create a session from an archive",
           "partita session import class --file class.jsonl",
           SessionFlag() + Flags{{.name = "file",
                                  .type = Type::kFile,
                                  .help = "The archive (standard input)",
                                  .letter = 'f'}},
           Import}};
}

}  // namespace partita::cli
