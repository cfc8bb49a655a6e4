#include "client/cli/context.h"

#include <unistd.h>

#include <cerrno>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"
#include "client/cli/input_file.h"
#include "client/files/csv.h"
#include "client/files/decode.h"
#include "client/files/workbook.h"

namespace partita::cli {

namespace {

// The most that a workbook may unpack to, unless --max-input-mib says otherwise.
constexpr int64_t kUnpackedLimitMib = 256;

// What the readers in client/files call their columns.
constexpr const char* kFields[] = {
    "member",      "first_name", "last_name",  "pool",       "score",       "first",
    "second",      "weight",     "rule",       "members",    "label",       "max_size",
    "min_size",    "gain",       "resources",  "round_id",   "group_index", "happiness",
    "rater",       "ratee",      "team",       "time",       "id",          "pickup_time",
    "pickup_zone", "passengers", "pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"};

absl::Status ApplyReadingFlags(const Args& args, files::Source& source) {
  for (const std::string& text : args.All("column")) {
    const std::pair<std::string, std::string> named = absl::StrSplit(text, absl::MaxSplits('=', 1));
    if (named.second.empty() ||
        std::count(std::begin(kFields), std::end(kFields), named.first) == 0)
      return Invalid("--column takes FIELD=HEADER, where FIELD is one of ",
                     absl::StrJoin(kFields, ", "));
    source.headers[named.first] = named.second;
  }
  for (const char* flag : {"attributes", "spread", "never-alone", "teams"}) {
    for (const std::string& text : args.All(flag)) {
      for (const std::string& name : files::SplitIds(text.substr(0, text.find('=')), ','))
        source.also_read.push_back(name);
    }
  }
  if (args.Has("decimal")) source.decimal_mark = args.Text("decimal") == "point" ? '.' : ',';
  if (args.Has("combine"))
    source.combine = args.Text("combine") == "mean" ? files::Source::Combine::kMean
                                                    : files::Source::Combine::kLeast;
  source.missing_scores_get_the_mean = args.Has("missing-score");
  return absl::OkStatus();
}

// A value such as "slots=Cars" is for the file of --slots alone, and any other is for all files.
std::string SheetFor(const Args& args, const std::string& flag) {
  std::string for_all;
  for (const std::string& text : args.All("sheet")) {
    const std::pair<std::string, std::string> named = absl::StrSplit(text, absl::MaxSplits('=', 1));
    if (named.second.empty() || !args.Has(named.first)) {
      for_all = text;
    } else if (named.first == flag) {
      return named.second;
    }
  }
  return for_all;
}

}  // namespace

Flags GlobalFlags() {
  using Type = Flag::Type;
  // The parser reads the variables of these two itself, since each flag overrides both of them.
  const Flags servers = {
      {.name = "server",
       .help = "HOST:PORT of the server (PARTITA_SERVER, or 127.0.0.1:50051)",
       .letter = 's'},
      {"local", Type::kOptionalFile,
       "Run a private server, with sessions kept in FILE (PARTITA_LOCAL, or partita.db)"}};
  Flags flags = {
      {.name = "tenant", .help = "Whose sessions these are (default)", .letter = 't'},
      {"key", Type::kText, "The key to send. Prefer the variable: others can see flags"},
      {"tls", Type::kSwitch, "Use TLS, trusting the system's certificate authorities"},
      {"ca", Type::kFile, "Use TLS, trusting this certificate authority"},
      {"client-cert", Type::kFile, "A certificate for mutual TLS"},
      {"client-key", Type::kFile, "Its private key"},
      {"server-name", Type::kText, "The name in the server's certificate, if it is not the host"},
      {"timeout", Type::kDuration, "For each call with its retries, but not for streams (60s)"},
      {"keepalive", Type::kDuration, "How often to check that a quiet server is alive (30s)"},
      {"max-input-mib", Type::kInteger, "The largest input (2048 for a file, and 256 for a pipe)"}};
  for (Flag& flag : flags) flag.from_environment = true;
  return servers + flags +
         Flags{{.name = "output",
                .help = "table is for people; json and csv are for scripts",
                .choices = {"table", "json", "csv"},
                .letter = 'o'},
               {"bom", Type::kSwitch,
                "Start CSV output with a byte-order mark, which Excel needs for accents"},
               {"request-id", Type::kText, "Makes it safe to run a write again"},
               {"encoding", Type::kText, "Of input files, if not UTF-8, UTF-16 or Windows-1252"},
               {"decimal",
                Type::kText,
                "The decimal mark of input files, if it is ambiguous",
                {"point", "comma"}},
               {"date-order",
                Type::kText,
                "Of dates like 01/02/2024, if it is ambiguous",
                {"dmy", "mdy"}},
               {"column", Type::kTexts,
                "FIELD=HEADER: which column of an input file to read; repeatable"},
               {"sheet", Type::kTexts,
                "The name or number of a workbook's sheet (the first), or\nFLAG=SHEET for the file "
                "of one flag; repeatable"},
               {"no-header", Type::kSwitch, "Input files have no header line"}};
}

ClientOptions ClientOptionsFrom(const Args& args) {
  return {.server = args.Text("server", ClientOptions().server),
          .key = args.Text("key"),
          .tls = args.Has("tls"),
          .ca_file = args.Text("ca"),
          .cert_file = args.Text("client-cert"),
          .key_file = args.Text("client-key"),
          .tls_server_name = args.Text("server-name"),
          .timeout = absl::ToChronoMilliseconds(args.Duration("timeout", absl::Seconds(60))),
          .keepalive = absl::ToChronoMilliseconds(args.Duration("keepalive", absl::Seconds(30)))};
}

absl::StatusOr<const files::Source*> Context::Open(const std::string& flag) {
  if (sources_.contains(flag)) return &sources_[flag];
  const std::string path = args_.Text(flag);
  if (path == "-" && std::exchange(read_standard_input_, true))
    return Invalid("only one file can come from standard input");
  files::Source source{.name = path == "-" ? "standard input" : path,
                       .date_order = date_order(),
                       .has_header = !args_.Has("no-header"),
                       .remark = [this](const std::string& text) {
                         if (remarks_.insert(text).second) Note(text);
                       }};
  RETURN_IF_ERROR(ApplyReadingFlags(args_, source));
  ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, args_.Integer("max-input-mib")));
  ASSIGN_OR_RETURN(std::string bytes, file.ReadAll());
  RETURN_IF_ERROR(
      Prefixed(source.name + ": ", SetText(std::move(bytes), SheetFor(args_, flag), source)));
  return &(sources_[flag] = std::move(source));
}

absl::Status Context::SetText(std::string bytes, const std::string& wanted_sheet,
                              files::Source& source) const {
  if (files::IsZipArchive(bytes)) {
    const int64_t limit_mib = std::min<int64_t>(args_.Integer("max-input-mib"), 1 << 20);
    ASSIGN_OR_RETURN(files::Worksheet sheet,
                     files::ReadWorksheet(bytes, wanted_sheet,
                                          (limit_mib > 0 ? limit_mib : kUnpackedLimitMib) << 20));
    if (wanted_sheet.empty() && !sheet.others.empty())
      source.Remark(absl::StrCat("reading the sheet ", Quoted(sheet.name),
                                 "; --sheet picks another: ", absl::StrJoin(sheet.others, ", ")));
    source.text = std::move(sheet.csv);
    source.separator = ',';
    source.decimal_mark = source.decimal_mark == 0 ? '.' : source.decimal_mark;
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(files::DecodedText text,
                   files::DecodeText(std::move(bytes), args_.Text("encoding")));
  if (text.guessed)
    Note(source.name + " is not UTF-8, so it was read as Windows-1252; --encoding names another");
  source.text = std::move(text.utf8);
  return absl::OkStatus();
}

absl::Status Context::AtLine(const absl::Status& status) const {
  for (const auto& [field, origin] : lines_) {
    const auto& [file, lines] = origin;
    absl::string_view message = status.message();
    if (!absl::ConsumePrefix(&message, field + "[")) continue;
    const size_t end = message.find(']');
    size_t index = 0;
    if (end + 2 >= message.size() || !absl::SimpleAtoi(message.substr(0, end), &index) ||
        index >= lines.size())
      continue;
    return {status.code(),
            absl::StrCat(file, ", line ", lines[index], ": ", message[end + 1] == ' ' ? "it " : "",
                         absl::StripLeadingAsciiWhitespace(message.substr(end + 2)))};
  }
  return status;
}

files::TimeReader::Order Context::date_order() const {
  if (!args_.Has("date-order")) return files::TimeReader::Order::kUnknown;
  return args_.Text("date-order") == "dmy" ? files::TimeReader::Order::kDayFirst
                                           : files::TimeReader::Order::kMonthFirst;
}

absl::Status Context::Print(const google::protobuf::Message& reply, const Listing& listing,
                            const std::string& remark) const {
  if (format() == "json") {
    std::cout << AsJson(reply);
  } else if (!listing.header.empty()) {
    if (format() == "csv" && args_.Has("bom")) std::cout << "\uFEFF";
    std::cout << (format() == "csv" ? AsCsv(listing)
                                    : AsTable(listing, WantsColour(STDOUT_FILENO)));
  }
  if (!std::cout.flush()) return absl::DataLossError("cannot write to standard output");
  if (format() != "json" && !remark.empty()) Note(remark);
  return absl::OkStatus();
}

absl::Status Context::Confirm(const std::string& question) const {
  if (args_.Has("yes")) return absl::OkStatus();
  if (isatty(STDIN_FILENO) == 0)
    return absl::FailedPreconditionError(question + " There is no terminal to ask on; pass --yes.");
  std::cerr << Printable(question) << " [y/N] ";
  std::string answer;
  std::getline(std::cin, answer);
  answer = absl::AsciiStrToLower(absl::StripAsciiWhitespace(answer));
  return answer == "y" || answer == "yes" ? absl::OkStatus()
                                          : absl::FailedPreconditionError("nothing was changed");
}

}  // namespace partita::cli
