#include "cli/command.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>

#include "cli/arguments.hpp"
#include "output/depfile.hpp"
#include "spice/runtime.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

namespace fs = std::filesystem;

enum ExitCode { kPassed = 0, kMissed = 1, kBadInput = 2, kBroken = 3 };

pid_t runner_pid = 0;

// Ends by the signal itself, so that a shell or Make knows that it should stop too.
void end_by_signal(int number) {
  if (getpid() == runner_pid) {
    spice::stop_workers();
    remove_temporary_files();
  }
  std::signal(number, SIG_DFL);
  std::raise(number);
}

void handle_signals() {
  runner_pid = getpid();
  struct sigaction action {};
  action.sa_handler = end_by_signal;
  sigfillset(&action.sa_mask);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction before {};
    sigaction(number, nullptr, &before);
    if (before.sa_handler != SIG_IGN) sigaction(number, &action, nullptr);  // As under nohup.
  }
  // A closed pipe and a file size limit become errors of write().
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

spice::LibraryName read_library_name(const JobNode& job) {
  const JobNode section = job["library"];
  section.allow_keys({"name"});
  return section.has("name") ? spice::LibraryName(section["name"].text(), section["name"].where())
                             : spice::LibraryName();
}

// A closed standard stream would give its number to the first file that is opened, which would then get the
// summary. Standard output is opened for reading, so that a write to it still fails.
void occupy_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) == -1) open("/dev/null", stream == STDERR_FILENO ? O_WRONLY : O_RDONLY);
  }
}

// A summary that a full disk or a closed pipe has swallowed must not pass for one that was read.
void require_standard_output() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
    throw SimulationError("cannot write to standard output");
}

class Runner {
 public:
  Runner(const Command& command, const Arguments& arguments) : command_(command), arguments_(arguments) {}

  ExitCode run() {
    session_.job_file = arguments_.job_file;
    session_.workers = arguments_.workers;
    session_.check_only = arguments_.check_only;
    session_.given = arguments_.given;
    session_.job = load_job(arguments_.job_file);
    session_.library = read_library_name(session_.job);
    if (arguments_.name_library) {
      print_line(session_.library.file());
      return kPassed;
    }
    return arguments_.check_only ? check() : solve();
  }

 private:
  ExitCode check() {
    command_.run(session_);
    write_side_files(command_.writes_models);
    if (arguments_.list_keys) {
      print_line(std::string(spice::trim(accepted_keys())));
      return verdict();
    }
    print_notes();
    if (session_.passed()) {
      print_line(fmt::format("{}: the job and its files are valid", arguments_.job_file.string()),
                 Tone::Good);
    }
    return verdict();
  }

  ExitCode solve() {
    OutputFolder folder(arguments_.output, session_.library);
    session_.folder = &folder;
    command_.run(session_);
    if (!session_.passed()) folder.mark_failed();
    const std::vector<OutputRecord> outputs = folder.records();
    const JobNode named = session_.job["simulator"]["library"];
    const std::string ngspice = spice::ngspice_version(named ? fs::absolute(named.path()).string() : "");
    folder.write("report.html", session_.report.html(report_frame(outputs, ngspice)));
    folder.write("result.json", json_text(result(outputs, ngspice)));

    std::vector<std::string> names;
    names.reserve(outputs.size() + 2);
    for (const auto& output : outputs) {
      if (!output.name.starts_with(kDeckFolder)) names.push_back(output.name);
    }
    const bool has_models = folder.has_models();
    print_line();
    if (names.size() < outputs.size()) {
      print_line(fmt::format("To reproduce the PCMs, run `ngspice -b` on the decks in {}",
                             (folder.path() / kDeckFolder).string()));
    }
    print_notes();
    require_standard_output();
    // Before the release, so that exit codes 2 and 3 always mean that the folder is as it was.
    write_side_files(command_.writes_models || has_models);
    const auto set_aside = folder.commit(command_.name, command_.writes_models || has_models);
    if (!set_aside.empty()) {
      log_warning("moved {} of an earlier run to {}", spice::join(set_aside, ", "),
                  (folder.path() / "previous").string());
    }
    names.insert(names.end(), {"result.json", "report.html"});
    const ExitCode code = verdict();
    print_line(fmt::format("{}wrote {} in {}", code == kPassed ? "PASS: " : "", spice::join(names, ", "),
                           folder.path().string()),
               code == kPassed ? Tone::Good : Tone::Plain);
    return code;
  }

  static void print_notes() {
    for (const std::string& note : notes_logged()) print_line("note: " + note, Tone::Muted);
  }

  ExitCode verdict() const {
    for (const auto& reason : session_.failures) print_line("FAIL: " + reason, Tone::Bad);
    return session_.passed() ? kPassed : kMissed;
  }

  Json result(const std::vector<OutputRecord>& outputs, const std::string& ngspice) const {
    Json all = Json::object(
        {{"version", 1},
         {"status", session_.passed() ? "pass" : "fail"},
         {"command", command_.name},
         {"tool",
          Json::object({{"name", "Cornerkit"}, {"version", CORNERKIT_VERSION}, {"ngspice", ngspice}})},
         {"failures", session_.failures},
         {"warnings", warnings_logged()},
         {"notes", notes_logged()}});
    for (const auto& [key, value] : session_.result.items()) {
      if (all.contains(key)) throw std::logic_error("result.json already has the key " + key);
      all[key] = value;
    }
    Json& read = all["inputs"] = Json::array();
    for (const auto& input : inputs_read()) {
      read.push_back(Json::object({{"path", input.path.string()}, {"sha256", input.sha256}}));
    }
    Json& written = all["outputs"] = Json::array();
    for (const auto& output : outputs)
      written.push_back(Json::object({{"path", output.name}, {"sha256", output.sha256}}));
    return all;
  }

  ReportFrame report_frame(const std::vector<OutputRecord>& outputs, const std::string& ngspice) const {
    ReportFrame frame{arguments_.job_file.filename(),
                      fmt::format("{} \u00b7 Cornerkit {}{}", command_.name, CORNERKIT_VERSION,
                                  command_.uses_ngspice ? " \u00b7 ngspice " + ngspice : ""),
                      session_.failures,
                      warnings_logged(),
                      {{"File", "Use", "SHA-256"}},
                      notes_logged()};
    for (const auto& input : inputs_read())
      frame.provenance.rows.push_back({input.path.string(), "read", input.sha256});
    for (const auto& output : outputs)
      frame.provenance.rows.push_back({output.name, "written", output.sha256});
    return frame;
  }

  void write_side_files(bool writes_models) const {
    if (!arguments_.depfile.empty()) write_depfile(writes_models);
    if (arguments_.junit.empty()) return;
    // The suite must fail whenever the run does, and must not be empty.
    std::vector<spice::Check> cases = session_.cases;
    const bool all_pass =
        std::all_of(cases.begin(), cases.end(), [](const spice::Check& test) { return test.passed; });
    if (cases.empty() || (all_pass && !session_.passed())) {
      cases.push_back({command_.name, session_.check_only ? "check" : "run", session_.passed(),
                       spice::join(session_.failures, "; ")});
    }
    write_atomically(arguments_.junit, junit_xml(command_.name, cases, {}));
  }

  void write_depfile(bool writes_models) const {
    std::vector<std::string> inputs;
    for (const auto& input : inputs_read()) {
      // The result that a run compares with and then replaces would leave the target out of date for ever.
      std::error_code ignored;
      if (!fs::equivalent(input.path, arguments_.output / "result.json", ignored))
        inputs.push_back(input.path);
    }
    const std::string main_output =
        arguments_.output / (writes_models ? session_.library.file() : "result.json");
    write_atomically(
        arguments_.depfile,
        depfile_text(arguments_.depfile_target.empty() ? main_output : arguments_.depfile_target, inputs));
  }

  const Command& command_;
  const Arguments& arguments_;
  Session session_;
};

// The JUnit file of an earlier run must not stand for one that stopped.
ExitCode stop(const Command& command, const Arguments& arguments, const std::string& cause, ExitCode code) {
  // What a reader left out may be the cause.
  for (const std::string& note : notes_logged()) log_info("note: {}", note);
  log_message(LogLevel::Error, cause);
  try {
    if (!arguments.junit.empty()) write_atomically(arguments.junit, junit_xml(command.name, {}, cause));
  } catch (const std::exception& error) {
    if (cause != error.what()) log_message(LogLevel::Error, error.what());
  }
  return code;
}

}  // namespace

int run_command(const Command& command, int argc, char** argv) {
  occupy_closed_streams();
  Arguments arguments;
  try {
    spice::Cluster cluster;
    if (cluster.is_worker()) return cluster.serve();
    handle_signals();
    arguments = parse_arguments(command, argc, argv);
    set_log_level(arguments.log_level);
    if (arguments.given.contains("--draft"))
      arguments.reply = command.draft({.workers = arguments.workers, .given = arguments.given});
    if (arguments.reply) {
      std::fputs(arguments.reply->c_str(), stdout);
      require_standard_output();
      return kPassed;
    }
    const ExitCode code = Runner(command, arguments).run();
    require_standard_output();
    return code;
  } catch (const InputError& error) {
    return stop(command, arguments, error.what(), kBadInput);
  } catch (const std::bad_alloc&) {
    return stop(command, arguments, "out of memory", kBroken);
  } catch (const std::exception& error) {
    return stop(command, arguments, error.what(), kBroken);
  }
}

}  // namespace cornerkit::app
