#include "client/files/decode.h"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

using namespace std::string_view_literals;  // NOLINT(google-build-using-namespace)

constexpr std::pair<std::string_view, const char*> kMarks[] = {{"\xEF\xBB\xBF"sv, "UTF-8"},
                                                               {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                               {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                               {"\xFF\xFE"sv, "UTF-16LE"},
                                                               {"\xFE\xFF"sv, "UTF-16BE"}};

constexpr std::pair<std::string_view, const char*> kNotText[] = {
    {"PK\x03\x04"sv, "a zip archive"},
    {"\xD0\xCF\x11\xE0"sv, "an old or encrypted Excel workbook; save it as .xlsx or CSV"},
    {"\x1F\x8B"sv, "compressed; unpack it first"},
    {"%PDF"sv, "a PDF document, not CSV"}};

int64_t LineAt(std::string_view text, size_t end) {
  return 1 + std::count(text.begin(), text.begin() + end, '\n');
}

absl::StatusOr<std::string> Convert(std::string bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1)
    return Invalid("--encoding ", Quoted(encoding), " is unknown");
  std::string text(4 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  if (in_left == 0) return text;
  return Invalid("line ", LineAt(text, text.size()), " is not valid ", encoding,
                 "; name the file's encoding with --encoding");
}

// Text in UTF-16 has many NUL bytes, nearly all on one side of their pairs.
std::string UnmarkedWideEncoding(std::string_view bytes) {
  size_t nuls[2] = {};
  for (size_t i = 0; i < bytes.size(); ++i) nuls[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (8 * (nuls[0] + nuls[1]) <= bytes.size()) return "";
  return nuls[1] > nuls[0] ? "UTF-16LE" : "UTF-16BE";
}

// Western text has its accented letters in ones and twos, and they do not happen to spell UTF-8.
bool CouldBeWindows1252(absl::string_view bytes) {
  constexpr int kLongestRunOfAccents = 3;
  int run = 0;
  for (size_t i = 0; i < bytes.size(); ++i) {
    run = (bytes[i] & 0x80) != 0 ? run + 1 : 0;
    if (run > kLongestRunOfAccents || (run == 1 && ValidUtf8Prefix(bytes.substr(i, 4)) > 0))
      return false;
  }
  return true;
}

}  // namespace

absl::StatusOr<DecodedText> DecodeText(std::string bytes, const std::string& encoding) {
  for (const auto& [start, what] : kNotText) {
    if (bytes.starts_with(start)) return Invalid("this is ", what);
  }
  std::string from = encoding.empty() ? UnmarkedWideEncoding(bytes) : encoding;
  const auto* mark = std::find_if(std::begin(kMarks), std::end(kMarks), [&](const auto& known) {
    return bytes.starts_with(known.first);
  });
  if (mark != std::end(kMarks)) from = mark->second;
  const size_t valid = ValidUtf8Prefix(bytes);
  const bool guessed = from.empty() && valid < bytes.size();
  if (guessed && !CouldBeWindows1252(bytes)) {
    return Invalid("line ", LineAt(bytes, valid),
                   " is not UTF-8, and the file does not look like Windows-1252; name its encoding "
                   "with --encoding");
  }
  DecodedText text{.guessed = guessed};
  if (guessed) from = "WINDOWS-1252";
  ASSIGN_OR_RETURN(text.utf8, from.empty() ? std::move(bytes) : Convert(std::move(bytes), from));
  while (text.utf8.starts_with(kMarks[0].first)) text.utf8.erase(0, kMarks[0].first.size());
  if (text.utf8.ends_with('\x1A')) text.utf8.pop_back();  // DOS's end of file.
  const size_t bad = std::min(text.utf8.find('\0'), ValidUtf8Prefix(text.utf8));
  if (bad < text.utf8.size()) return Invalid("line ", LineAt(text.utf8, bad), " is not text");
  return text;
}

}  // namespace partita::files
