#include "base/text.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace partita {
namespace {

constexpr size_t kLongestQuote = 80;

struct Character {
  uint32_t code = 0;
  size_t length = 0;  // 0 if the bytes are not UTF-8.
};

Character FirstCharacter(absl::string_view text) {
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t length = utf8proc_iterate(
      reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
  if (length <= 0) return {};
  return {static_cast<uint32_t>(code), static_cast<size_t>(length)};
}

// Control characters, line and paragraph separators, and the marks that override text direction.
bool Steers(uint32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

size_t ValidUtf8Prefix(absl::string_view text) {
  size_t end = 0;
  while (end < text.size()) {
    const bool ascii = (text[end] & 0x80) == 0;
    const size_t length = ascii ? 1 : FirstCharacter(text.substr(end)).length;
    if (length == 0) break;
    end += length;
  }
  return end;
}

std::string Printable(absl::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const Character first = FirstCharacter(text);
    const absl::string_view bytes = text.substr(0, first.length == 0 ? 1 : first.length);
    if (first.length == 0 || Steers(first.code)) {
      for (const char byte : bytes) {
        absl::StrAppendFormat(&shown, "\\x%02x", static_cast<uint8_t>(byte));
      }
    } else {
      absl::StrAppend(&shown, bytes);
    }
    text.remove_prefix(bytes.size());
  }
  return shown;
}

std::string Quoted(absl::string_view text) {
  if (text.size() <= kLongestQuote) return absl::StrCat("\"", Printable(text), "\"");
  const absl::string_view head = text.substr(0, kLongestQuote);
  return absl::StrCat("\"", Printable(head.substr(0, ValidUtf8Prefix(head))), "...\"");
}

size_t DisplayWidth(absl::string_view text) {
  size_t width = 0;
  while (!text.empty()) {
    const Character first = FirstCharacter(text);
    width += first.length == 0 ? 1 : utf8proc_charwidth(static_cast<utf8proc_int32_t>(first.code));
    text.remove_prefix(std::max<size_t>(first.length, 1));
  }
  return width;
}

std::string LooksLike(absl::string_view text) {
  std::string folded = absl::AsciiStrToLower(text);
  if (std::any_of(text.begin(), text.end(), [](char byte) { return (byte & 0x80) != 0; })) {
    const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> normal(
        utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(folded.c_str())),
        std::free);
    if (normal != nullptr) folded = reinterpret_cast<const char*>(normal.get());
  }
  std::erase_if(folded, absl::ascii_isspace);
  return folded;
}

std::string Counted(int64_t count, absl::string_view noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace partita
