#include "client/cli/context.h"

#include <unistd.h>

#include <cerrno>
#include <iostream>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "client/cli/input_file.h"
#include "client/files/decode.h"

namespace partita::cli {

Flags GlobalFlags() {
  using Type = Flag::Type;
  Flags flags = {
      {.name = "server", .help = "HOST:PORT of the server (127.0.0.1:50051)", .letter = 's'},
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
  return flags +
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
               {"no-header", Type::kSwitch, "Input files have no header line"}};
}

absl::StatusOr<Client> ConnectAsTold(const Args& args) {
  return Client::Connect(
      {.server = args.Text("server", ClientOptions().server),
       .key = args.Text("key"),
       .tls = args.Has("tls"),
       .ca_file = args.Text("ca"),
       .cert_file = args.Text("client-cert"),
       .key_file = args.Text("client-key"),
       .tls_server_name = args.Text("server-name"),
       .timeout = absl::ToChronoMilliseconds(args.Duration("timeout", absl::Seconds(60))),
       .keepalive = absl::ToChronoMilliseconds(args.Duration("keepalive", absl::Seconds(30)))});
}

absl::StatusOr<files::Source> Context::Open(const std::string& flag) {
  const std::string path = args_.Text(flag);
  files::Source source{.name = path == "-" ? "standard input" : path,
                       .date_order = date_order(),
                       .has_header = !args_.Has("no-header"),
                       .remark = Note};
  if (path == "-" && std::exchange(read_standard_input_, true))
    return Invalid("only one file can come from standard input");
  ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path, args_.Integer("max-input-mib")));
  ASSIGN_OR_RETURN(std::string bytes, file.ReadAll());
  absl::StatusOr<files::DecodedText> text =
      files::DecodeText(std::move(bytes), args_.Text("encoding"));
  RETURN_IF_ERROR(Prefixed(source.name + ": ", text.status()));
  if (text->guessed)
    Note(source.name + " is not UTF-8, so it was read as Windows-1252; --encoding names another");
  source.text = std::move(text->utf8);
  if (args_.Has("decimal")) source.decimal_mark = args_.Text("decimal") == "point" ? '.' : ',';
  return source;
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
