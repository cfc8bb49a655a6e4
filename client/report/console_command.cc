// `partita console`: serves the pages of console_pages.h on loopback, until it is interrupted.
//
// The pages are made with the operator's key, so other users of the machine and other sites in the
// browser must be kept out. Every request needs the token from the printed address, and a Host
// header that names loopback, which defeats DNS rebinding. The token is in the links and not in a
// cookie, since a browser would send a cookie to every port of this host.
#include <httplib.h>

#include <iostream>

#include "absl/strings/str_format.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/cli/common_flags.h"
#include "client/cli/secret.h"
#include "client/report/console_pages.h"
#include "client/report/html.h"

namespace partita::cli {
namespace {

// It fetches its own page again, and swaps the live part if that has changed.
constexpr char kRefresh[] = R"(
const live = document.getElementById('live'), trouble = document.getElementById('trouble');
async function refresh() {
  if (!document.hidden) try {
    const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), 'text/html');
    const fresh = page.getElementById('live');
    if (fresh.innerHTML !== live.innerHTML && getSelection().isCollapsed) live.replaceChildren(...fresh.childNodes);
    trouble.hidden = true;
  } catch { trouble.hidden = false; }
  setTimeout(refresh, 3000);
}
setTimeout(refresh, 3000);)";

// It takes as long wherever the two differ.
bool IsSameSecret(const std::string& a, const std::string& b) {
  int difference = a.size() == b.size() ? 0 : 1;
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) difference |= a[i] ^ b[i];
  return difference == 0;
}

// Returns the HTTP status that refuses the request and why, or 0. Any port passes, for SSH tunnels.
std::pair<int, const char*> Refusal(const httplib::Request& request, const std::string& token) {
  const std::string host = request.get_header_value("Host");
  if (const std::string name = host.substr(0, host.find(':'));
      name != "127.0.0.1" && name != "localhost")
    return {403, "The console answers only as 127.0.0.1 or localhost.\n"};
  if (request.method != "GET") return {405, "The console is read-only.\n"};
  if (!IsSameSecret(request.get_param_value("token"), token))
    return {403, "Open the whole address that \"partita console\" printed.\n"};
  for (const auto& [name, value] : request.params) {
    if (ValidUtf8Prefix(value) < value.size()) return {400, "The address is not valid UTF-8.\n"};
  }
  return {0, ""};
}

void Reply(const std::string& title, const absl::StatusOr<std::string>& body,
           httplib::Response& response) {
  if (!body.ok())
    response.status = absl::IsNotFound(body.status())          ? 404
                      : absl::IsInvalidArgument(body.status()) ? 400
                                                               : 502;
  const std::string nonce = NewSecret();
  response.set_content(
      Document(
          title,
          absl::StrFormat(
              R"(<p id="trouble" hidden>The console has stopped, so this page is out of date.</p>%s<script nonce="%s">%s</script>)",
              body.ok() ? *body
                        : "<main id=\"live\">" +
                              Section("This cannot be shown", Html(body.status().message()), "",
                                      "verdict harm") +
                              "</main>",
              nonce, kRefresh),
          nonce),
      // cpp-httplib compresses plain "text/html", and Brotli would take longer than all the rest.
      "Text/html; charset=utf-8");
}

void Route(httplib::Server& server, ConsolePages& pages, const std::string& token) {
  server.set_default_headers({{"Cache-Control", "no-store"},
                              {"Referrer-Policy", "no-referrer"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"X-Frame-Options", "DENY"}});
  server.set_pre_routing_handler([&](const httplib::Request& request, httplib::Response& response) {
    const auto [status, why] = Refusal(request, token);
    if (status == 0) return httplib::Server::HandlerResponse::Unhandled;
    response.status = status;
    response.set_content(why, "text/plain");
    return httplib::Server::HandlerResponse::Handled;
  });
  server.Get("/", [&](const httplib::Request& request, httplib::Response& response) {
    Reply("Sessions", pages.SessionList(request.get_param_value("page")), response);
  });
  server.Get("/session", [&](const httplib::Request& request, httplib::Response& response) {
    const std::string name =
        request.has_param("escaped")
            ? httplib::detail::decode_url(request.get_param_value("escaped"), false)
            : request.get_param_value("name");
    Reply(name, pages.Session(name, request.get_param_value("member")), response);
  });
}

absl::Status Console(Context& context) {
  constexpr int kLastPort = 65'535;
  const int wanted = context.args().Small("port");
  if (wanted > kLastPort) return Invalid("--port must be at most ", kLastPort);
  const std::string token = NewSecret();
  ConsolePages pages(context, token);
  RETURN_IF_ERROR(pages.SessionList("").status());  // A wrong address or key shows at once.
  httplib::Server server;
  // The library's own options would let a second program share the port.
  server.set_socket_options([](socket_t socket) {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  });
  server.set_keep_alive_max_count(1);
  Route(server, pages, token);
  const int port = wanted == 0                                ? server.bind_to_any_port("127.0.0.1")
                   : server.bind_to_port("127.0.0.1", wanted) ? wanted
                                                              : -1;
  if (port < 0)
    return absl::FailedPreconditionError(
        absl::StrCat("cannot listen on port ", wanted, "; give another --port"));
  std::cout << "http://127.0.0.1:" << port << "/?token=" << token << std::endl;
  Note("Open that address in a browser on this machine. Ctrl-C stops the console.");
  return server.listen_after_bind() ? absl::OkStatus()
                                    : absl::InternalError("the console cannot accept connections");
}

}  // namespace

Command ConsoleCommand() {
  return {"",
          "console",
          "Serve a live, read-only page of the tenant's sessions",
          "partita console --port 8080",
          {{"port", Type::kInteger, "The port on 127.0.0.1 (any free one)"}},
          Console};
}

}  // namespace partita::cli
