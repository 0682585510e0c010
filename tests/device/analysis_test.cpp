// analyse(), the entry point, on jobs that are written in C++.
#include "device/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "device/variability.hpp"
#include "support/catch.hpp"

using namespace cornerkit::device;

namespace {

/// A silicon bar with a constant mobility, for which Ohm's law is exact.
Job resistor_job() {
  Job job;
  job.structure = {.kind = DeviceKind::Resistor,
                   .values = {{"length", 20e-6},
                              {"thickness", 1e-6},
                              {"width", 2e-6},
                              {"doping", 1e16},
                              {"mobility", 1000}},
                   .physics = {.doping_mobility = false, .field_mobility = false},
                   .mesh = {.refinement = 0.25}};
  job.bias = {BiasGrid{{"voltage", {0.1}}}};
  return job;
}

/// G = q N mu A / L in siemens, with lengths in centimetres.
constexpr double kBarConductance = 1.602176634e-19 * 1e16 * 1000 * (1e-4 * 2e-4) / 20e-4;

}  // namespace

TEST_CASE("analyse gives a resistor's current, admittance, sensitivities, sigma and curves") {
  Job job = resistor_job();
  job.frequencies = {1e3};
  job.sensitivity = {"length"};
  job.sigmas = {{"length", {0.6e-6}}, {"doping", {.amount = 0.04, .relative = true}}};
  job.random_dopants = false;
  job.curves = CurveOptions{.bias = {BiasGrid{{"voltage", sweep_by_step(0, 0.2, 0.1)}}},
                            .splits = {{"length", {40e-6}}}};
  job.verify = {.enabled = true, .steps = 1};
  job.threads = 2;

  const Analysis done = analyse(job);

  const OperatingPoint& point = done.first();
  const std::size_t current = done.quantities.index("i_plus");
  CHECK_THAT(point.nominal[current], WithinRel(kBarConductance * 0.1, 1e-6));
  CHECK_THAT(point.nominal[done.quantities.index("y11_re")], WithinRel(kBarConductance, 1e-6));
  // I is proportional to N / L, so dI/dL = -I / L.
  CHECK_THAT(point.slopes[0][current], WithinRel(-kBarConductance * 0.1 / 20e-6, 1e-6));
  // 3% from the length and 4% from the doping make 5%.
  CHECK_THAT(standard_deviations(point.covariance())[current], WithinRel(0.05 * kBarConductance * 0.1, 1e-6));
  // The split has twice the length, so at 0.2 V it carries the nominal current of 0.1 V.
  CHECK_THAT(done.curves.at(1).at(2).at(current), WithinRel(kBarConductance * 0.1, 1e-6));
  // The sweep's last step makes the bar 2% longer.
  CHECK_THAT(done.verification.value().small_signal.at(2)[current],
             WithinRel(kBarConductance * 0.1 / 1.02, 1e-6));

  // Besides those of the mesh: the sum of the currents, harmonic balance, and one for each of the two
  // parameters.
  CHECK(done.verdict.checks.size() == done.mesh_errors.size() + 4);
  CHECK(done.verdict.passed());
}

TEST_CASE("a missed check is a failure in the verdict, and the figures are still there") {
  Job job = resistor_job();
  job.sensitivity = {"length"};
  // The central difference of 1 / L with a relative step of 1e-4 errs by (1e-4)^2.
  job.verify = {.enabled = true, .steps = 1, .tolerance = 1e-12};

  const Analysis done = analyse(job);

  REQUIRE(done.verdict.failures.size() == 1);
  CHECK_THAT(done.verdict.failures[0], ContainsSubstring("length against central differences"));
  CHECK_THAT(done.verdict.checks.back().worst, WithinRel(1e-8, 0.1));
}

TEST_CASE("a general structure is a function of its parameters, and the observer follows the work") {
  Job job = resistor_job();
  job.structure.kind = DeviceKind::General;
  job.structure.values = {{"width", 2e-6}, {"mobility", 1000}};
  job.structure.parameters = {{"half", 10e-6}};
  job.structure.add_parts = [](const Values& values, Structure& structure) {
    const double end = 2 * values.at("half");
    const Span depth{0, 1e-6};
    structure.regions = {{"bar", {{0, end}, depth}}};
    structure.dopings = {{{}, 1e16}};
    structure.contacts = {{"left", {{0, 0}, depth}}, {"right", {{end, end}, depth}}};
  };
  job.bias = {BiasGrid{{"left", {0.1}}}};
  job.sensitivity = {"half"};

  std::vector<std::string> heard;
  Observer observer;
  observer.progress = [&](const std::string& stage, std::size_t done, std::size_t total) {
    heard.push_back(stage + ' ' + std::to_string(done) + '/' + std::to_string(total));
  };
  const Analysis done = analyse(job, observer);

  CHECK_THAT(done.first().slopes[0][done.quantities.index("i_left")],
             WithinRel(-kBarConductance * 0.1 / 10e-6, 1e-6));
  CHECK(heard ==
        std::vector<std::string>{"mesh 0/1", "mesh 1/1", "bias and frequency 0/1", "bias and frequency 1/1"});
}

TEST_CASE("a mesh whose nodes all lie on ohmic contacts has no unknowns, and still gives Ohm's law") {
  Job job = resistor_job();
  job.structure.mesh = {.x_cells = {1}, .adapt = false};
  job.frequencies = {1e3};

  const Analysis done = analyse(job);

  CHECK_THAT(done.first().nominal[done.quantities.index("y11_re")], WithinRel(kBarConductance, 1e-6));
  CHECK(done.verdict.passed());
}

TEST_CASE("an invalid job throws, and names the setting at fault") {
  const std::vector<std::pair<std::function<void(Job&)>, std::string>> cases{
      {[](Job& job) { job.structure.values.erase("length"); }, "structure.length: is missing"},
      {[](Job& job) { job.structure.values["length"] = 20; },
       "structure.length: 20 is not between 1e-09 and 0.01 m"},
      {[](Job& job) { job.structure.values["doping"] = std::numeric_limits<double>::quiet_NaN(); },
       "structure.doping: nan is not between"},
      {[](Job& job) { job.structure.values["lenght"] = 1e-6; },
       "structure.lenght: is not a value of this kind"},
      {[](Job& job) { job.structure.kind = DeviceKind::General; },
       "structure: a general structure needs add_parts"},
      {[](Job& job) { job.structure.temperature = 400; }, "temperature: must be from -75 to 300, not 400"},
      {[](Job& job) { job.ports = {"gate"}; }, "structure.ports: there is no contact 'gate'"},
      {[](Job& job) { job.bias.clear(); }, "bias: has no values"},
      {[](Job& job) { job.bias[0].clear(); }, "bias: 'voltage' is missing"},
      {[](Job& job) {
         job.bias[0].push_back({"vgs", {1}});
       },
       "bias: the device has no voltage 'vgs'"},
      {[](Job& job) { job.frequencies = {0}; }, "frequency: must be from 1 to 1e+13, not 0"},
      {[](Job& job) { job.sensitivity = {"tox"}; }, "sensitivity: the structure has no value 'tox'"},
      {[](Job& job) {
         job.sigmas = {{"doping", {0.02}}};
       },
       "variability.sigma.doping: 0.02 is out of proportion"},
      {[](Job& job) { job.amplifier = Amplifier{}; }, "amplifier: needs a 'frequency'"},
      {[](Job& job) { job.solver.tone = 0; }, "solver.tone: must be from 1e-06 to 0.01, not 0"},
      {[](Job& job) { job.verify.enabled = true; }, "verify: --verify needs a parameter"},
      {[](Job& job) { job.threads = 0; }, "threads: must be at least 1"}};

  for (const auto& [spoil, message] : cases) {
    Job job = resistor_job();
    spoil(job);
    CHECK_THROWS_AS(make_plan(job), JobError);
    CHECK_THROWS_WITH(analyse(job), ContainsSubstring(message));
  }
}

TEST_CASE("sweeps land on round values") {
  // In doubles, -0.3 + 3 * 0.1 is 5.6e-17 and 0.6 / 0.1 is just under 6.
  CHECK(sweep_by_step(-0.3, 0.3, 0.1) == std::vector<double>{-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3});
  CHECK(sweep_by_step(1, 0, 0.4) == std::vector<double>{1, 0.6, 0.2});
  CHECK(sweep_by_points(1e6, 1e9, 4, true) == std::vector<double>{1e6, 1e7, 1e8, 1e9});
  CHECK_THROWS_AS(sweep_by_step(0, 1, 0), JobError);
  CHECK_THROWS_AS(sweep_by_points(-1, 1, 3, true), JobError);
}

TEST_CASE("a sensitivity of leakage is either near the depletion law's, or marked as doubtful") {
  // Generation in a one-sided junction goes as the depletion width: 1 / sqrt(donors), whatever lies beyond.
  Job job;
  job.structure = {.kind = DeviceKind::Diode,
                   .values = {{"p_length", 2e-6},
                              {"n_length", 10e-6},
                              {"thickness", 10e-6},
                              {"width", 100e-6},
                              {"acceptors", 1e18},
                              {"donors", 1e16}},
                   .mesh = {.tolerance = 0.1}};
  job.bias = {BiasGrid{{"voltage", {0.6, -1, -2, -3, -5, -8, -12, -16}}}};
  job.sensitivity = {"donors", "n_length", "lifetime"};
  const std::vector<double> expected{-0.5, 0, -1};
  std::string warnings;
  const Analysis done = analyse(job, {.warn = [&](const std::string& line) { warnings += line; }});

  CHECK(done.first().doubtful_slopes.empty());
  double worst = 0;
  for (std::size_t i = 1; i < done.points.size(); ++i) {
    const OperatingPoint& point = done.points[i];
    for (std::size_t p = 0; p < expected.size(); ++p) {
      INFO(done.describe(point) << ", " << job.sensitivity[p]);
      const double slope = point.slopes[p][0] * done.plan.parameters[p].nominal.value / point.nominal[0];
      const bool is_marked = std::ranges::count(point.doubtful_slopes, p, &DoubtfulSlope::parameter) > 0;
      CHECK((is_marked || std::abs(slope - expected[p]) < 0.1));
      CHECK_FALSE((is_marked && job.sensitivity[p] == "lifetime"));
      worst = std::max(worst, std::abs(slope - expected[p]));
    }
  }
  REQUIRE(worst > 0.15);
  CHECK_THAT(warnings,
             ContainsSubstring("do not rely on the sensitivities or sigma of the leakage in i_anode"));
}
