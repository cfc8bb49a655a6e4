#include "base/text.h"

#include <cstdint>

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
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead > 0xF4 || text.size() < length) return {};
  uint32_t code = lead & (0x7FU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto next = static_cast<uint8_t>(text[i]);
    if ((next & 0xC0) != 0x80) return {};
    code = code << 6 | (next & 0x3FU);
  }
  constexpr uint32_t kSmallest[] = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kSmallest[length] || code > 0x10FFFF || surrogate) return {};
  return {code, length};
}

bool Steers(uint32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

size_t ValidUtf8Prefix(absl::string_view text) {
  size_t end = 0;
  while (end < text.size()) {
    const size_t length = FirstCharacter(text.substr(end)).length;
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

}  // namespace partita
