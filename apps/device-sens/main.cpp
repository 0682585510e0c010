#include <optional>
#include <string>

#include "cli/command.hpp"
#include "sens/device_job.hpp"
#include "sens/views.hpp"

namespace {

using namespace cornerkit;
using namespace cornerkit::app;

constexpr const char* kStarter = R"(# device-sens job.yaml [--verify]
version: 1
structure:
  kind: mesfet             # Or diode, schottky, resistor, general.
  material: gaas           # Or silicon.
  width: 100u              # Lengths are metres.
  gate_length: 0.5u
  source_gap: 1u
  drain_gap: 1.5u
  epi_thickness: 150n
  doping: 1.5e17           # Donors per cm^3.
  barrier_height: 0.8      # eV.
  physics: {surface_mobility: true, bandgap_narrowing: true, auger: true}
mesh: {tolerance: 3%}      # The mesh is refined until each current's estimated error is below this.

bias: {vgs: -0.5, vds: 3}  # Each may be a list, or {from, to, step}.
frequency: 2G              # Or a list, or {from, to, points, log: true}.
sensitivity: [gate_length, epi_thickness, doping, mobility, barrier_height]
threshold: true            # Vth, its sensitivities and its mismatch.

variability:
  sigma: {gate_length: 10n, doping: 2%}
  random_dopants: true
amplifier: {source: 50, load: 200}   # Ohms, or {re, im}.

# curves:                  # iv.csv for model-compile, and splits.csv for process-fit.
#   bias: {vgs: [-1, -0.5, 0], vds: {from: 0, to: 3, step: 0.25}}
#   splits: {doping: [1.4e17, 1.6e17]}
#   temperatures: [27, 125]
#   cv: true               # cv.csv too.
)";

/// libdevice has an observer of its own, since it does not use libspice.
device::Analysis analyse_on_terminal(const device::Job& job) {
  std::optional<spice::Progress> bar;
  const device::Observer observer{.warn = [](const std::string& message) { terminal().warn(message); },
                                  .inform = [](const std::string& message) { terminal().inform(message); },
                                  .trace = [](const std::string& message) { terminal().trace(message); },
                                  .progress =
                                      [&](const std::string& stage, std::size_t done, std::size_t total) {
                                        if (done == 0) bar.emplace(terminal(), stage, total);
                                        bar->update(done);
                                        if (done == total) bar.reset();
                                      }};
  return device::analyse(job, observer);
}

spice::Verdict session_verdict(const device::Verdict& verdict) {
  spice::Verdict result{verdict.failures};
  for (const device::Check& check : verdict.checks)
    result.checks.push_back({"device", check.name, check.passed(), check.detail()});
  return result;
}

void run(Session& session) {
  device::Job job = read_device_job(session.job);
  job.verify.enabled = session.flag("--verify");
  job.threads = session.workers;

  try {
    if (session.check_only) {
      for (const std::string& warning : device::make_plan(job).warnings) terminal().warn(warning);
      return;
    }
    const device::Analysis analysis = analyse_on_terminal(job);
    session.record(session_verdict(analysis.verdict));
    show_device(session.report, analysis);
    write_device_json(session.result, analysis);
    write_device_files(session.output(), analysis);
  } catch (const device::JobError& error) {
    fail_at_setting(session.job, error);
  }
}

}  // namespace

int main(int argc, char** argv) {
  return run_command(
      {.name = "device-sens",
       .summary =
           "Solves a 2D device for its currents and Y-parameters, with their sensitivities and sigmas.",
       .example = "device-sens job.yaml\ndevice-sens job.yaml --verify",
       .starter = kStarter,
       .options = {{"--verify", "", "Compare the sensitivities with full solves of the changed device"}},
       .run = run,
       .uses_ngspice = false},
      argc, argv);
}
