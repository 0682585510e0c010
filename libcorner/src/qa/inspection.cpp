#include "qa/inspection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace cornerkit::corner {

Inspection::Inspection(Qa& qa, const QaJob& job, spice::Library library)
    : qa_(qa), job_(job), library_{std::move(library)}, options_(job.model.simulator) {}

std::map<std::size_t, spice::InputError> Inspection::check_loading() {
  std::map<std::size_t, spice::InputError> refused;
  const auto loads = [&](std::size_t first, std::size_t last) {
    std::vector<spice::Measurement> measurements;
    for (std::size_t family = first; family < last; ++family)
      measurements.push_back(
          std::ranges::find(grid().points, family, &spice::GridPoint::family)->measurement);
    try {
      const spice::Simulator checked(library(), {}, measurements, job_.model.simulator);
      if (checked.counts().full_benches > 0) options_.fast_path = false;
      return true;
    } catch (const spice::InputError& error) {
      if (last - first == 1) refused.emplace(first, error);
    } catch (const spice::SimulationError&) {
      options_.fast_path = false;  // The grid has the same points, and reports those that fail.
    }
    return false;
  };

  const std::size_t families = grid().families.size();
  if (loads(0, families) || families == 1) return refused;
  for (std::size_t family = 0; family < families; ++family) loads(family, family + 1);
  return refused;
}

std::vector<std::vector<double>> Inspection::measure(const std::vector<spice::GridPoint>& points) {
  if (points.empty()) return {};
  std::vector<spice::Measurement> measurements;
  measurements.reserve(points.size());
  for (const spice::GridPoint& point : points) measurements.push_back(point.measurement);

  const spice::GridReadings readings =
      spice::GridSimulator(library_, measurements, options_).evaluate({{}}).front();

  std::vector<std::vector<double>> results;
  results.reserve(points.size());
  std::size_t next = 0;
  for (const spice::GridPoint& point : points) {
    const std::size_t first =
        std::exchange(next, next + std::max<std::size_t>(1, point.measurement.points.size()));
    count(QaCheck::Convergence, point.family);
    std::vector<double>& values = results.emplace_back();
    if (const auto failure = readings.failures.find(first); failure != readings.failures.end()) {
      add({.check = QaCheck::Convergence,
           .family = point.family,
           .size = std::nan(""),
           .text =
               fmt::format("{} at {}: {}", point.quantity, qa_place(point.measurement), failure->second)});
    } else {
      values.assign(readings.values.begin() + first, readings.values.begin() + next);
    }
  }
  return results;
}

void Inspection::count(QaCheck check, std::size_t family, double departure) {
  QaTally& tally = qa_.sections.back().tally[family][check];
  ++tally.tested;
  tally.largest = std::max(tally.largest, departure);
}

void Inspection::add(QaFinding finding) {
  finding.section = qa_.sections.size() - 1;
  if (finding.weight == QaFinding::Weight::Fault) {
    ++qa_.sections.back().tally[finding.family][finding.check].faults;
    if (is_waived(job_, finding.check, grid().families[finding.family]))
      finding.weight = QaFinding::Weight::Waived;
  }
  qa_.findings.push_back(std::move(finding));
}

bool is_waived(const QaJob& job, QaCheck check, const spice::GridFamily& family) {
  const auto waived = job.waived.find(check);
  return waived != job.waived.end() && std::ranges::any_of(waived->second, [&](const std::string& name) {
           return name == "all" || std::ranges::count(family.devices, name) > 0;
         });
}

std::string qa_place(const spice::Measurement& measurement) {
  const spice::Device& device = measurement.device;
  const std::string size =
      device.w && device.l ? fmt::format("{:.5g}/{:.5g} um, ", *device.w * 1e6, *device.l * 1e6) : "";
  return fmt::format("{}{:g} C", size, measurement.temperature);
}

std::vector<spice::GridPoint> pattern_points(const spice::CheckGrid& grid, std::size_t family) {
  std::vector<spice::GridPoint> patterns;
  for (const spice::GridPoint& point : grid.points) {
    const spice::Device& device = point.measurement.device;
    if (point.family != family || point.measurement.temperature != grid.temperature) continue;
    if (!spice::is_mosfet(device.type) || !device.w || !device.l) break;
    if (std::ranges::count(patterns, point.quantity, &spice::GridPoint::quantity) == 0)
      patterns.push_back(point);
  }
  return patterns;
}

spice::GridPoint point_at(spice::GridPoint point, double w, double l) {
  point.measurement.device.w = w;
  point.measurement.device.l = l;
  point.measurement.name = fmt::format("{} of {} at {}", point.quantity, point.measurement.device.model,
                                       qa_place(point.measurement));
  return point;
}

}  // namespace cornerkit::corner
