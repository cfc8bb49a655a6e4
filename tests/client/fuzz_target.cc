#include "tests/client/fuzz_target.h"

#include <zip.h>

#include <cstdint>
#include <cstdlib>

#include "absl/strings/str_split.h"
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

std::string ZipWorkbook(const std::string& parts) {
  constexpr const char* kNames[] = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                    "xl/styles.xml", "xl/strings.xml", "xl/sheet.xml"};
  const std::vector<absl::string_view> lines = absl::StrSplit(parts, '\n');
  zip_source_t* file = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_source_keep(file);
  zip_t* archive = zip_open_from_source(file, ZIP_TRUNCATE, nullptr);
  for (size_t i = 0; i < std::min(lines.size(), std::size(kNames)); ++i) {
    zip_file_add(archive, kNames[i],
                 zip_source_buffer(archive, lines[i].data(), lines[i].size(), 0), 0);
    zip_set_file_compression(archive, i, ZIP_CM_STORE, 0);
  }
  zip_close(archive);
  zip_stat_t stat;
  zip_source_stat(file, &stat);
  std::string bytes(stat.size, '\0');
  zip_source_open(file);
  zip_source_read(file, bytes.data(), bytes.size());
  zip_source_free(file);
  return bytes;
}

std::string TryReaders(const std::string& bytes) {
  if (bytes.starts_with('<')) {
    if (std::string fault = TryReaders(ZipWorkbook(bytes)); !fault.empty()) return fault;
  }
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
