// The screening of measured data, the folds of a cross-validation, and the figures that are read off curves.
#include "extract/screening.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "extract/figures.hpp"
#include "extract/folds.hpp"
#include "support/catch.hpp"

using namespace cornerkit::extract;

namespace {

constexpr double kEkvThreshold = 0.6;
constexpr double kEkvSlope = 0.08;  // V/decade.
constexpr double kEkvLambda = 0.05;

/// The EKV interpolation, which is exponential below threshold and a square law above.
double ekv_current(const IvPoint& p) {
  const double twice_nvt = 2 * kEkvSlope / std::numbers::ln10;
  const auto charge = [&](double v) {
    return std::pow(twice_nvt * std::log1p(std::exp((p.vgs - kEkvThreshold - v) / twice_nvt)), 2);
  };
  return 1e-4 * p.w / p.l * (charge(0) - charge(p.vds)) * (1 + kEkvLambda * p.vds);
}

/// Adds a file with two Id-Vg and three Id-Vd curves.
void add_ekv_file(IvData& data, Geometry size, double factor = 1) {
  const auto add = [&](double vgs, double vds) {
    IvPoint point{size.w, size.l, vgs, vds};
    point.id = factor * ekv_current(point);
    point.group = static_cast<int>(data.files.size());
    data.points.push_back(point);
    data.lines.push_back(static_cast<int>(data.points.size()));
  };
  for (const double vds : {0.05, 1.8}) {
    for (int step = 0; step <= 36; ++step) add(step / 20.0, vds);
  }
  for (const double vgs : {0.92, 1.32, 1.72}) {
    for (int step = 1; step <= 18; ++step) add(vgs, step / 10.0);
  }
  data.files.push_back("file" + std::to_string(data.files.size()));
}

std::vector<Finding> screened(IvData& data) {
  cornerkit::spice::Observer silent;
  return screen_points(data, silent);
}

/// The drain junction of an NMOS behind `ohms`, with `leakage` in S beside its ideal current.
Trace junction_trace(const std::string& file, double area, double perimeter, double ohms, double leakage) {
  Trace trace{.quantity = Quantity::JunctionCurrent, .name = "ibd", .file = file};
  trace.sensed.set(kBody);
  trace.diffusions = {.ad = area, .pd = perimeter};
  for (int step = -100; step <= 40; ++step) {
    const double inner = 0.02 * step;
    const double current = 1e-7 * area * std::expm1(inner / 0.0259) + leakage * inner;
    trace.readings.push_back(
        {.volts = {-inner - (step > 0 ? ohms * current : 0), 0, 0, 0}, .value = current});
  }
  return trace;
}

std::vector<Finding> junction_findings(std::vector<Trace> traces) {
  cornerkit::spice::Observer quiet;
  return screen_traces(traces, Polarity::N, 1e-12, quiet);
}

}  // namespace

TEST_CASE("Noise is estimated within a factor of three, and is not taken for lost contacts") {
  std::mt19937 random(3);
  for (int trial = 0; trial < 40; ++trial) {
    const double noise = std::pow(10.0, -8.5 - trial % 3);
    IvData data;
    add_ekv_file(data, {1e-6, 1e-6});
    std::normal_distribution<double> scatter(0, noise);
    for (IvPoint& point : data.points) point.id += scatter(random);
    CHECK(screened(data).empty());
    CHECK(std::abs(std::log(data.points.back().noise / noise)) < std::log(3.0));
  }
}

TEST_CASE("Clean data have no noise and no findings, whatever their sizes") {
  IvData data;
  for (const double w : {0.3e-6, 1e-6, 10e-6}) {
    for (const double l : {0.2e-6, 1e-6, 10e-6}) add_ekv_file(data, {w, l});
  }
  CHECK(screened(data).empty());
  CHECK(std::ranges::all_of(data.points, [](const IvPoint& point) { return point.noise == 0; }));
}

TEST_CASE("A lost contact anywhere in a conducting sweep is left out, and nothing else") {
  // Of the Id-Vg curves from threshold on, and of the Id-Vd curves from their third point.
  for (const std::size_t first : {12, 20, 34, 52, 76, 100, 112, 125}) {
    IvData data;
    add_ekv_file(data, {10e-6, 1e-6});
    for (std::size_t i = first; i < first + 3; ++i) data.points[i].id *= 0.01;
    const std::vector<Finding> findings = screened(data);
    INFO(first);
    REQUIRE(findings.size() == 1);
    CHECK(findings[0].kind == Finding::Kind::LostContact);
    CHECK(data.left_out == 3);
    CHECK(std::ranges::all_of(data.points,
                              [](const IvPoint& point) { return point.id == ekv_current(point); }));
  }
}

TEST_CASE("Two repeats that disagree are both kept, and a third outvotes one") {
  IvData data;
  add_ekv_file(data, {1e-6, 1e-6});
  add_ekv_file(data, {1e-6, 1e-6}, 4);
  CHECK_THAT(screened(data).at(0).message, ContainsSubstring("disagrees with file0 by a factor of 4"));
  CHECK(data.left_out == 0);

  add_ekv_file(data, {1e-6, 1e-6}, 1.1);
  const std::vector<Finding> findings = screened(data);
  REQUIRE(findings.size() == 1);
  CHECK(findings[0].file == "file1");
  CHECK(std::ranges::count(data.points, 1, &IvPoint::group) == 0);
}

TEST_CASE("A device with three times the others' gain is left out, unless its size could explain that") {
  for (const double l : {1e-6, 0.1e-6}) {
    IvData data;
    for (const double w : {0.3e-6, 1e-6, 10e-6}) {
      for (const double other : {0.2e-6, 10e-6}) add_ekv_file(data, {w, other});
    }
    add_ekv_file(data, {2e-6, l}, 3);
    CHECK(screened(data).size() == (l == 1e-6 ? 1 : 0));
  }
}

TEST_CASE("A resistance in series with a junction is measured, and no reading is left out") {
  CHECK(junction_findings({junction_trace("a.csv", 1e-8, 4e-4, 0, 0)}).empty());
  const std::vector<Finding> found = junction_findings({junction_trace("a.csv", 1e-8, 4e-4, 15, 0)});
  REQUIRE(found.size() == 1);
  CHECK(name_of(found[0].kind) == "series_resistance");
  CHECK(found[0].left_out == 0);
  CHECK_THAT(found[0].message, ContainsSubstring("about 15 ohm"));
}

TEST_CASE("A junction that leaks more than its area and perimeter allow beside another is named") {
  // The comb has half the area and a hundred times the perimeter of the square.
  const auto findings = [](double square_leakage, double comb_leakage) {
    return junction_findings({junction_trace("square.csv", 1e-8, 4e-4, 0, square_leakage),
                              junction_trace("comb.csv", 5e-9, 4e-2, 0, comb_leakage)});
  };
  CHECK(findings(2e-9, 1e-9).empty());
  CHECK(findings(1e-9, 1e-7).empty());
  const std::vector<Finding> found = findings(1e-8, 1e-9);
  REQUIRE(found.size() == 1);
  CHECK(found[0].file == "square.csv");
  CHECK_THAT(found[0].message,
             ContainsSubstring("10 times as much as comb.csv, and its area and perimeter allow 2 times"));
}

TEST_CASE("The folds hold each inner size once, and no corner") {
  std::vector<Geometry> sizes;
  for (const double w : {1e-6, 2e-6, 9e-6}) {
    for (const double l : {1e-6, 3e-6, 7e-6}) sizes.push_back({w, l});
  }
  std::vector<Geometry> dealt;
  for (const auto& fold : size_folds(sizes, 3)) dealt.insert(dealt.end(), fold.begin(), fold.end());
  std::ranges::sort(dealt);
  CHECK(dealt == pick(sizes, {1, 3, 4, 5, 7}));
  CHECK(size_folds(pick(sizes, {0, 2, 6, 8}), 3).empty());
  CHECK(inner_sizes(pick(sizes, {0, 1, 2})) == pick(sizes, {1}));
}

TEST_CASE("Threshold, slope and gds are read off the curves of a known transistor") {
  IvData data;
  add_ekv_file(data, {1e-6, 1e-6});
  std::vector<double> doubled;
  for (const IvPoint& point : data.points) doubled.push_back(2 * point.id);
  const DeviceFigures figures = device_figures(data.points, doubled).at(0);
  // The steepest tangent touches where the interpolation still bends, a little above the threshold.
  CHECK_THAT(figures.data.threshold.value(), WithinAbs(kEkvThreshold, 0.02));
  CHECK_THAT(figures.data.slope.value(), WithinRel(kEkvSlope, 0.04));
  // In saturation at the middle gate bias, gds is lambda times the square law.
  CHECK_THAT(figures.data.gds.value(),
             WithinRel(kEkvLambda * 1e-4 * std::pow(1.32 - kEkvThreshold, 2), 1e-3));
  CHECK_THAT(figures.model.idsat.value(), WithinRel(2 * figures.data.idsat.value(), 1e-12));
  CHECK_THAT(median_gds_error(data.points, doubled).value(), WithinAbs(1, 1e-9));
}
