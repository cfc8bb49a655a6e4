#include "client/files/workbook.h"

#include <zip.h>

#include <algorithm>
#include <memory>
#include <pugixml.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

// Excel's own limits.
constexpr int kMostRows = 1 << 20;
constexpr int kMostColumns = 1 << 14;

// A workbook may count its days from 1904, which is this many after the usual start.
constexpr double kDaysTo1904 = 1462;

absl::Status TooLarge(size_t most_bytes) {
  return Invalid("the workbook unpacks to over the limit of ", most_bytes >> 20,
                 " MiB; --max-input-mib raises it");
}

// Some writers put a namespace's prefix before every name.
absl::string_view LocalName(absl::string_view name) { return name.substr(name.find(':') + 1); }

std::vector<pugi::xml_node> Children(pugi::xml_node parent, absl::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node child : parent) {
    if (LocalName(child.name()) == name) found.push_back(child);
  }
  return found;
}

pugi::xml_node Child(pugi::xml_node parent, absl::string_view name) {
  return parent.find_child([&](pugi::xml_node child) { return LocalName(child.name()) == name; });
}

// Text may be in runs of different styles. Excel writes a carriage return as _x000D_.
std::string TextOf(pugi::xml_node item) {
  std::string text = Child(item, "t").text().get();
  for (const pugi::xml_node run : Children(item, "r")) text += Child(run, "t").text().get();
  return absl::StrReplaceAll(text, {{"_x000D_", ""}, {"_x005F_", "_"}});
}

class Archive {
 public:
  Archive(absl::string_view bytes, size_t most_bytes)
      : most_bytes_(most_bytes), zip_(nullptr, zip_discard) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (zip_ == nullptr) zip_source_free(source);
  }

  // A part that is missing leaves the document empty. The sizes that an archive declares are not
  // believed.
  absl::Status Load(const std::string& path, pugi::xml_document& document) {
    if (zip_ == nullptr) return Invalid("this is a damaged workbook or zip archive");
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(
        zip_fopen(zip_.get(), path.c_str(), ZIP_FL_NOCASE), zip_fclose);
    if (file == nullptr) return absl::OkStatus();
    std::string xml;
    char block[1 << 16];
    for (zip_int64_t count = 0; (count = zip_fread(file.get(), block, sizeof(block))) != 0;) {
      if (count < 0) return Invalid("the workbook's part ", Quoted(path), " is damaged");
      if ((unpacked_ += count) > most_bytes_) return TooLarge(most_bytes_);
      xml.append(block, count);
    }
    if (document.load_buffer(xml.data(), xml.size(),
                             pugi::parse_default | pugi::parse_ws_pcdata_single))
      return absl::OkStatus();
    return Invalid("the workbook's part ", Quoted(path), " is malformed");
  }

 private:
  size_t most_bytes_;
  size_t unpacked_ = 0;
  std::unique_ptr<zip_t, decltype(&zip_discard)> zip_;
};

// What a cell may refer to.
struct Tables {
  std::vector<std::string> strings;
  std::vector<bool> shifted_styles;  // Whether each is of a date that counts from 1904.
};

absl::Status ReadDateStyles(Archive& archive, std::vector<bool>& is_date) {
  pugi::xml_document styles;
  RETURN_IF_ERROR(archive.Load("xl/styles.xml", styles));
  std::vector<int> formats = {14, 15, 16, 17, 22};
  for (const pugi::xml_node format :
       Children(Child(styles.document_element(), "numFmts"), "numFmt")) {
    if (absl::StrContains(absl::AsciiStrToLower(format.attribute("formatCode").value()), "yy"))
      formats.push_back(format.attribute("numFmtId").as_int());
  }
  std::sort(formats.begin(), formats.end());
  for (const pugi::xml_node style : Children(Child(styles.document_element(), "cellXfs"), "xf"))
    is_date.push_back(
        std::binary_search(formats.begin(), formats.end(), style.attribute("numFmtId").as_int()));
  return absl::OkStatus();
}

absl::StatusOr<std::string> ValueOf(pugi::xml_node cell, const Tables& tables) {
  const absl::string_view type = cell.attribute("t").value();
  const pugi::xml_text value = Child(cell, "v").text();
  const char* place = cell.attribute("r").value();
  if (type == "inlineStr") return TextOf(Child(cell, "is"));
  if (value.empty() && type != "str" && !Child(cell, "f").empty())
    return Invalid("cell ", Quoted(place),
                   " has a formula but no value; open the workbook and save it again");
  if (type == "b") return value.as_bool() ? "TRUE" : "FALSE";
  if (type == "s") {
    if (size_t index = 0; absl::SimpleAtoi(value.get(), &index) && index < tables.strings.size())
      return tables.strings[index];
    return Invalid("cell ", Quoted(place), " refers to text that the workbook lacks");
  }
  double number = 0;
  if ((!type.empty() && type != "n") || !absl::SimpleAtod(value.get(), &number)) return value.get();
  const size_t style = cell.attribute("s").as_uint();
  if (style < tables.shifted_styles.size() && tables.shifted_styles[style]) number += kDaysTo1904;
  // Excel shows fifteen digits, so an id that it keeps as 1.01E2 is 101.
  return absl::StrFormat("%.15g", number);
}

absl::StatusOr<std::string> AsCsv(pugi::xml_node rows, const Tables& tables, size_t most_bytes) {
  std::string csv;
  int line = 0;
  size_t width = 0;
  std::vector<std::pair<size_t, int>> ends;  // Where each row ends, and how many commas it has.
  for (const pugi::xml_node row : Children(rows, "row")) {
    const int number = row.attribute("r").as_int(line + 1);
    if (number <= line || number > kMostRows) return Invalid("the sheet's rows are out of order");
    csv.append(number - std::exchange(line, number) - 1, '\n');
    int commas = 0;
    for (int next = 0; const pugi::xml_node cell : Children(row, "c")) {
      int column = 0;
      for (const char* letter = cell.attribute("r").value();
           absl::ascii_isupper(*letter) && column <= kMostColumns; ++letter)
        column = 26 * column + (*letter - 'A' + 1);
      column = column == 0 ? next : column - 1;
      if (column < std::exchange(next, column + 1) || column >= kMostColumns)
        return Invalid("the cells of row ", number, " are out of order");
      ASSIGN_OR_RETURN(const std::string text, ValueOf(cell, tables));
      if (text.empty()) continue;
      csv.append(column - std::exchange(commas, column), ',');
      absl::StrAppend(&csv, "\"",
                      absl::StrReplaceAll(absl::StripAsciiWhitespace(text), {{"\"", "\"\""}}),
                      "\"");
      if (csv.size() > most_bytes) return TooLarge(most_bytes);
    }
    width = std::max<size_t>(width, commas);
    ends.emplace_back(csv.size(), commas);
    csv += '\n';
  }

  // Every row is as wide as the widest, as in a CSV file that Excel saves.
  if (csv.size() + width * ends.size() > most_bytes) return TooLarge(most_bytes);
  std::string padded;
  size_t from = 0;
  for (const auto& [end, commas] : ends) {
    padded.append(csv, from, end - from).append(width - commas, ',');
    from = end;
  }
  return padded + "\n";
}

}  // namespace

bool IsZipArchive(absl::string_view bytes) { return absl::StartsWith(bytes, "PK\x03\x04"); }

absl::StatusOr<Worksheet> ReadWorksheet(absl::string_view bytes, const std::string& wanted,
                                        size_t most_bytes) {
  Archive archive(bytes, most_bytes);
  pugi::xml_document book;
  pugi::xml_document links;
  RETURN_IF_ERROR(archive.Load("xl/workbook.xml", book));
  RETURN_IF_ERROR(archive.Load("xl/_rels/workbook.xml.rels", links));
  const std::vector<pugi::xml_node> sheets =
      Children(Child(book.document_element(), "sheets"), "sheet");
  if (sheets.empty())
    return Invalid("this is a zip archive, but no .xlsx workbook; save the sheet as .xlsx or CSV");

  Worksheet result;
  const auto visible = [](pugi::xml_node sheet) {
    return !absl::EndsWithIgnoreCase(sheet.attribute("state").value(), "hidden");
  };
  auto chosen = std::find_if(sheets.begin(), sheets.end(), [&](pugi::xml_node sheet) {
    return wanted.empty() ? visible(sheet)
                          : absl::EqualsIgnoreCase(sheet.attribute("name").value(), wanted);
  });
  if (size_t number = 0; chosen == sheets.end() && absl::SimpleAtoi(wanted, &number) &&
                         number >= 1 && number <= sheets.size())
    chosen = sheets.begin() + static_cast<int>(number - 1);
  for (auto sheet = sheets.begin(); sheet != sheets.end(); ++sheet) {
    if (sheet != chosen && visible(*sheet))
      result.others.push_back(Quoted(sheet->attribute("name").value()));
  }
  if (chosen == sheets.end())
    return Invalid("the workbook has no sheet ", Quoted(wanted), "; --sheet takes one of ",
                   absl::StrJoin(result.others, ", "));
  result.name = chosen->attribute("name").value();

  const auto path_of = [&](const char* attribute, absl::string_view ending) {
    const pugi::xml_node link = links.document_element().find_child([&](pugi::xml_node child) {
      const absl::string_view value = child.attribute(attribute).value();
      return value == ending || (absl::StartsWith(ending, "/") && absl::EndsWith(value, ending));
    });
    const std::string target = link.attribute("Target").value();
    return target.starts_with('/') ? target.substr(1) : "xl/" + target;
  };
  Tables tables;
  pugi::xml_document part;
  RETURN_IF_ERROR(archive.Load(path_of("Type", "/sharedStrings"), part));
  for (const pugi::xml_node item : Children(part.document_element(), "si"))
    tables.strings.push_back(TextOf(item));
  if (Child(book.document_element(), "workbookPr").attribute("date1904").as_bool())
    RETURN_IF_ERROR(ReadDateStyles(archive, tables.shifted_styles));

  part.reset();
  const pugi::xml_attribute id = chosen->find_attribute(
      [](pugi::xml_attribute attribute) { return LocalName(attribute.name()) == "id"; });
  RETURN_IF_ERROR(archive.Load(path_of("Id", id.value()), part));
  ASSIGN_OR_RETURN(result.csv,
                   AsCsv(Child(part.document_element(), "sheetData"), tables, most_bytes));
  if (ValidUtf8Prefix(result.csv) < result.csv.size())
    return Invalid("the sheet holds text that is not UTF-8");
  return result;
}

}  // namespace partita::files
