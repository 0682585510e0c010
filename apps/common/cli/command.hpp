// What all commands share: options, the job, the output folder, result.json, the report and exit codes.
//
//   int main(int argc, char** argv) { return cornerkit::app::run_command(pcm_sim_command(), argc, argv); }
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cli/log.hpp"
#include "job/job.hpp"
#include "output/folder.hpp"
#include "output/json.hpp"
#include "output/junit.hpp"
#include "report/report.hpp"

namespace cornerkit::app {

/// One run of a command. The runner fills the first group of members, and the command the second.
struct Session {
  JobNode job;
  std::filesystem::path job_file;
  int workers = 1;          ///< -j
  bool check_only = false;  ///< --check: read and validate everything, then return without solving.
  std::map<std::string, std::string> given;  ///< The command's own options, by name.
  spice::LibraryName library;      ///< The job's `library.name`, which the folder gives to models.lib.
  OutputFolder* folder = nullptr;  ///< Null with --check.

  /// Goes into result.json, after version, status, command, tool, failures and warnings.
  Json result = Json::object();
  Report report;
  std::vector<spice::Check> cases;    ///< For --junit.
  std::vector<std::string> failures;  ///< Why the result misses the job's requirements.

  /// Marks the run as failed (exit 1) and lets it go on. The runner prints and records the reason.
  void fail(const std::string& reason) { failures.push_back(reason); }
  /// Takes a library's verdict as the run's.
  void record(const spice::Verdict& verdict);
  bool passed() const { return failures.empty(); }
  OutputFolder& output() const;

  /// Options are named with their dashes: flag("--resume"). A bad value is an InputError.
  bool flag(const std::string& name) const { return given.contains(name); }
  std::optional<std::string> text(const std::string& name) const;
  std::optional<double> number(const std::string& name) const;
  std::optional<std::int64_t> integer(const std::string& name, std::int64_t least, std::int64_t most) const;
  std::optional<std::string> choice(const std::string& name, const std::vector<std::string>& words) const;
};

struct CommandOption {
  std::string name;   ///< "--monte-carlo"
  std::string value;  ///< "N"; empty for a flag.
  std::string help;
};

struct Command {
  std::string name;
  std::string summary;  ///< One sentence for --help.
  std::string example;  ///< Command lines for --help.
  std::string starter;  ///< The commented job that --init prints.
  std::vector<CommandOption> options;
  bool writes_models = false;  ///< Whether a run that passes leaves models.lib.
  /// Throws InputError (exit 2) or anything else (exit 3); then no file is released.
  std::function<void(Session&)> run;
  /// For --draft, if `options` has it: the job to print. The session has only `workers` and the options.
  std::function<std::string(const Session&)> draft;
  bool uses_ngspice = true;  ///< Whether the report names its version.
};

/// Returns the exit code.
int run_command(const Command& command, int argc, char** argv);

/// A checksum of all inputs read so far, for OutputFolder::partial.
std::string inputs_fingerprint();

}  // namespace cornerkit::app
