#include "tests/client/fuzz_target.h"

#include <cstdint>
#include <cstdlib>

#include "base/text.h"
#include "client/files/csv.h"
#include "client/files/decode.h"
#include "client/files/feedback.h"
#include "client/files/rosters.h"
#include "client/files/rules.h"
#include "client/files/trips.h"
#include "client/files/weights.h"
#include "client/files/workbook.h"

namespace partita::testing {

std::string TryReaders(const std::string& bytes) {
  const absl::StatusOr<files::DecodedText> text = files::DecodeText(
      files::IsZipArchive(bytes)
          ? files::ReadWorksheet(bytes, "", 1 << 20).value_or(files::Worksheet()).csv
          : bytes,
      "");
  if (!text.ok()) return "";
  if (ValidUtf8Prefix(text->utf8) != text->utf8.size()) return "decoding gave bad UTF-8";
  const files::Source source{
      .name = "f.csv", .text = text->utf8, .has_header = bytes.size() % 5 != 0};
  for (const absl::Status& status :
       {files::ReadRoster(source).status(), files::ReadScores(source).status(),
        files::ReadMatrix(source).status(), files::ReadPairs(source).status(),
        files::ReadConstraints(source).status(), files::ReadPools(source).status(),
        files::ReadFeedback(source).status(), files::ReadTrips(source).status(),
        files::ReadLocatedTrips(source).status(), files::ReadRosterWithAttributes(source).status(),
        files::ReadSlots(source).status(), files::ReadCandidates(source).status()}) {
    if (!status.ok() && status.message().find("f.csv") != 0)
      return "an error does not name the file";
  }
  const files::Ids ids = {text->utf8, "x"};
  if (ids[0].empty()) return "";
  const auto rows = files::ParseCsv(
      files::CsvText(ids[0]) + "," + files::CsvText(files::JoinIds(ids, ';')), ',', 1);
  const bool same = rows.ok() && rows->at(0).cells.at(0) == ids[0] &&
                    files::SplitIds(rows->at(0).cells.at(1), ';') == ids;
  return same ? "" : "an id did not survive being written and read";
}

}  // namespace partita::testing

// For libFuzzer; see `./dev fuzz`.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (!partita::testing::TryReaders({reinterpret_cast<const char*>(data), size}).empty())
    std::abort();
  return 0;
}
