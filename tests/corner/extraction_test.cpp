// The entry points as a C++ program calls them, on a transistor that obeys the square law.
#include "corner/extraction.hpp"

#include <fmt/core.h>

#include <cmath>
#include <functional>
#include <utility>

#include "corner/audit.hpp"
#include "spice/pcm_setup.hpp"
#include "support/catch.hpp"
#include "support/environment.hpp"

namespace cornerkit::test {
namespace {

using corner::Want;

// Idsat = kp / 2 * W / L * (vdd - vto)^2 = 100u / 2 * 10 * (3 - vto)^2, which is 2 mA at vto = 1.
corner::ExtractionJob square_law_job() {
  corner::ExtractionJob job;
  job.model.library = spice::parse_library(".model nch nmos level=1 vto=1 kp=100u\n", {"cards.lib", 1});
  const spice::Device n{.name = "n", .model = "nch", .w = 10e-6, .l = 1e-6, .vdd = 3};
  spice::add_pcm(job.model, "idsat", n, spice::Measure::Idsat, {.lsl = 1.8, .usl = 2.2, .unit = "mA"});
  spice::add_parameter(job.model, {"vto", spice::Variation::Kind::Shift, {"nch"}, "vto"}, 0.05);
  job.corners.cases = {{.name = "ff", .wishes = {{"nmos", Want::Fast}}},
                       {.name = "low", .wishes = {{"idsat", 1.9}}}};
  return job;
}

double threshold_shift_for(double milliamps) {
  return 2 - std::sqrt(2 * milliamps);
}

}  // namespace

TEST_CASE("a job filled in C++ gives the corners of the square law, and their audit passes") {
  spice::Observer silent;
  corner::ExtractionJob job = square_law_job();
  job.exports.hspice = true;
  const corner::Extraction done = corner::extract_corners(job, silent);

  REQUIRE(done.verdict.passed());
  REQUIRE(done.set.corners.size() == 2);
  CHECK_THAT(done.set.corners[0].solution->parameters[0], WithinAbs(threshold_shift_for(2.2), 1e-4));
  CHECK_THAT(done.set.corners[1].solution->parameters[0], WithinAbs(threshold_shift_for(1.9), 1e-4));
  CHECK(done.set.corners[1].wanted.description == "idsat: 1.9");
  CHECK(done.library.hspice.has_value());

  const TempDir dir;
  corner::AuditJob audit{.typical = {{dir.write(spice::kLibraryName, done.library.text), "tt"}},
                         .model = job.model,
                         .corners = job.corners};
  CHECK(corner::audit_corners(audit, silent).verdict.passed());

  // With the USL at 2.4 mA, ff gets half of the way from 2 mA.
  audit.model.pcms[0].usl = 2.4;
  const corner::Audit stricter = corner::audit_corners(audit, silent);
  CHECK(stricter.verdict.failures.size() == 1);
  CHECK_THAT(stricter.set.corners[0].errors[0], WithinAbs(-0.5, 1e-3));
}

TEST_CASE("an audit's warnings name their section, and do not repeat those of the typical one") {
  struct Listener : spice::Observer {
    std::vector<std::string> heard;
    void warn(const std::string& message) override {
      if (message.find("bin edge") != std::string::npos) heard.push_back(message);
    }
  } listener;
  corner::ExtractionJob job = square_law_job();
  const spice::Device& device = job.model.devices.at(0);
  std::string text;
  for (const auto& [section, step] : {std::pair{"tt", "0.1"}, {"ff", "0.2"}, {"low", "0.1"}}) {
    const std::string card =
        fmt::format(".model {}.{{}} nmos level=49 version=3.3.0 wmin=0.1u wmax=1 ", device.model);
    text += fmt::format(".lib {}\n{}lmin=10n lmax={} vth0=0.5\n{}lmin={} lmax=1 vth0={{0.5+{}}}\n.endl\n",
                        section, fmt::format(fmt::runtime(card), 1), *device.l,
                        fmt::format(fmt::runtime(card), 2), *device.l, step);
  }
  const TempDir dir;
  corner::audit_corners(
      {.typical = {{dir.write("bins.lib", text), "tt"}}, .model = job.model, .corners = job.corners},
      listener);
  REQUIRE(listener.heard.size() == 2);
  CHECK(listener.heard[0].starts_with("a size on a bin edge"));
  CHECK(listener.heard[1].starts_with("in section ff: a size on a bin edge"));

  // The same holds for a case that starts from a section.
  const std::vector<std::string> of_audit = std::exchange(listener.heard, {});
  job.sources.typical = {{dir.write("bins.lib", text), "tt"}};
  job.model.library = spice::read_library(job.sources.typical);
  job.model.parameters.clear();
  spice::add_parameter(job.model, {"vth0", spice::Variation::Kind::Shift, {device.model}, "vth0"});
  job.corners.cases.at(0).from = {"ff"};
  corner::check_extraction(job, listener);
  CHECK(listener.heard == of_audit);
}

TEST_CASE("drift past its gate fails the verdict, and holds back the exports") {
  spice::Observer silent;
  corner::ExtractionJob job = square_law_job();
  job.exports.hspice = true;
  job.corners.max_drift = 0.1;
  job.earlier = corner::EarlierRelease{
      .corners = {"ff"},
      .pcms = {{.name = "idsat", .unit = "mA", .lsl = 1.8, .usl = 2.2, .values = {{"tt", 2}, {"ff", 2.15}}}}};
  const corner::Extraction done = corner::extract_corners(job, silent);

  // From 2.15 to 2.2 mA is a quarter of the half window of 0.2 mA.
  CHECK_THAT(done.comparison->pcms.front().size, WithinAbs(0.25, 1e-3));
  CHECK(done.comparison->notes == std::vector<std::string>{"corner low is new"});
  CHECK_FALSE(done.verdict.passed());
  CHECK_FALSE(done.library.hspice.has_value());
}

TEST_CASE("nonsense in a job filled in C++ is an InputError") {
  using Job = corner::ExtractionJob;
  const auto refusal = [](const std::function<void(Job&)>& change) -> std::string {
    spice::Observer silent;
    Job job = square_law_job();
    change(job);
    try {
      corner::check_extraction(job, silent);
    } catch (const spice::InputError& error) {
      return error.what();
    }
    return "accepted";
  };

  CHECK(refusal([](Job&) {}) == "accepted");
  CHECK(refusal([](Job& job) { job = {}; }) == "the job has no PCM");
  CHECK(refusal([](Job& job) { job.model.pcms[0].lsl = 3; }) == "idsat: the LSL must be below the USL");
  CHECK(refusal([](Job& job) { job.model.devices.clear(); }) ==
        "idsat: it measures a device that is not among the job's devices");
  CHECK(refusal([](Job& job) { job.model.parameters[0].sigma = -1; }) == "vto: the sigma must be above zero");
  CHECK(refusal([](Job& job) { job.model.pcms[0].measurement.vds = -3; }) ==
        "idsat: `vds` must be a magnitude; biases take their sign from the device's type");
  CHECK(refusal([](Job& job) { job.model.pcms[0].measurement.voltage = 1; }) ==
        "idsat: its measure does not use `voltage` here");
  CHECK(refusal([](Job& job) { job.model.devices[0].vdd = -3; }) ==
        "n: vdd must be above zero; it takes its sign from the device's type");
  CHECK(refusal([](Job& job) { job.model.devices[0].w = 20e-6; }) ==
        "idsat: its device differs from the job's device n");
  CHECK(refusal([](Job& job) {
          job.model.devices[0].instance = {{"M", "2"}};
        }) == "n: write the instance parameter M in lower case");
  CHECK(refusal([](Job& job) {
          spice::add_parameter(job.model, {"kp", spice::Variation::Kind::Scale, {"nch"}, "kp"}, 5);
        }) == "kp: the sigma of a scale is a fraction, below 1");
  CHECK(refusal([](Job& job) { job.corners.options.tolerance = NAN; }) ==
        "corners.tolerance: must be from 0 to below 1");
  CHECK(refusal([](Job& job) { job.corners.cases[1].name = "FF"; }) ==
        "corners.cases.FF: another case has this name");
  CHECK(refusal([](Job& job) { job.corners.cases[1].wishes[0].subject = "idsta"; }) ==
        "corners.cases.low.idsta: no PCM, device or type has this name; did you mean 'idsat'?");
  CHECK(refusal([](Job& job) { job.corners.cases[0].wishes[0].want = Want::Usl; }) ==
        "corners.cases.ff.nmos: a device or type can only be fast, slow, typical or free");
  CHECK(refusal([](Job& job) { job.corners.only = {"ss"}; }) == "the job has no case 'ss'; it has ff, low");
}

}  // namespace cornerkit::test
