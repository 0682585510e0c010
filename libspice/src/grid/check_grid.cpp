#include "spice/check_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "grid/sizes.hpp"
#include "spice/measures.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using DeviceGroup = std::vector<Device>;

// "Near threshold" is this far above the constant-current threshold, in volts: moderate inversion, where
// analogue circuits are biased.
constexpr double kNearThresholdOverdrive = 0.15;

double commonest_temperature(const PcmJob& job) {
  std::map<double, int> counts;
  double commonest = job.pcms.empty() ? Measurement().temperature : job.pcms.front().measurement.temperature;
  for (const Pcm& pcm : job.pcms) {
    const double temperature = pcm.measurement.temperature;
    if (++counts[temperature] > counts[commonest]) commonest = temperature;
  }
  return commonest;
}

std::vector<DeviceGroup> group_by_model(const PcmJob& job, const GridOptions& options) {
  std::vector<DeviceGroup> groups;
  for (const Device& device : job.devices) {
    if (std::ranges::count(options.skip, device.name) > 0) continue;
    auto group = std::ranges::find_if(groups, [&](const DeviceGroup& known) {
      return equal_ignoring_case(known[0].model, device.model) && known[0].type == device.type &&
             (known[0].vdd == device.vdd || !known[0].vdd || !device.vdd);
    });
    if (group == groups.end()) group = groups.emplace(group);

    // The first device is the pattern for the grid's, so it should be one that has a supply.
    const bool leads = !group->empty() && !group->front().vdd && device.vdd;
    group->insert(leads ? group->begin() : group->end(), device);
  }
  return groups;
}

GridFamily family_of(const DeviceGroup& group, const std::vector<DeviceGroup>& all) {
  const Device& pattern = group.front();
  GridFamily family{.name = pattern.model};
  const auto shares_model = [&](const DeviceGroup& other) { return other[0].model == pattern.model; };
  if (pattern.vdd && std::ranges::count_if(all, shares_model) > 1)
    family.name += fmt::format(" ({:g} V)", *pattern.vdd);
  for (const Device& device : group) family.devices.push_back(device.name);
  return family;
}

// The threshold of each group's first device; NaN if it is no MOSFET or has none.
std::vector<double> pattern_thresholds(const std::vector<DeviceGroup>& groups, const VariedLibrary& library,
                                       double temperature, const SimulatorOptions& options) {
  std::vector<Measurement> measurements;
  measurements.reserve(groups.size());
  for (const DeviceGroup& group : groups)
    measurements.push_back({group[0].name, Measure::VthCc, group[0], temperature});
  SimulatorOptions one_worker = options;
  one_worker.workers = 1;
  return GridSimulator(library, measurements, one_worker).evaluate({library.nominal}).front().values;
}

class GridMaker {
 public:
  GridMaker(const PcmJob& job, const Library& library, const GridOptions& options, CheckGrid& grid)
      : job_(job), library_(library), top_(library.statements), options_(options), grid_(grid) {
    temperatures_.insert(options.temperatures.begin(), options.temperatures.end());
    temperatures_.insert(grid.temperature);
  }

  // Currents are cheap, and are taken at every size. Capacitances cost an analysis each, and are taken where
  // they matter: at the least length, and for the gate also on the largest device. Cold and hot are taken at
  // the four extreme sizes; a dense grid takes them at all.
  void add_mosfet(const DeviceGroup& group, double threshold) {
    const double vdd = *group[0].vdd;
    const bool has_near = threshold + kNearThresholdOverdrive < vdd;
    if (!has_near) {
      const char* cause = std::isnan(threshold) ? "its threshold could not be simulated"
                                                : "its threshold is not well below its supply";
      grid_.notes.push_back(
          fmt::format("{} has no current near threshold, since {}", grid_.families.back().name, cause));
    }

    for (const GridSize& size :
         choose_grid_sizes(library_, top_, group, stated_sizes(group), options_.dense, grid_.notes)) {
      for (const double temperature : temperatures_) {
        const bool is_usual = temperature == grid_.temperature;
        if (!is_usual && !size.extreme && !options_.dense) continue;

        add(size.device, temperature, Measure::Idsat);
        add(size.device, temperature, Measure::Idlin);
        if (has_near) {
          GridPoint& near = add(size.device, temperature, Measure::Idsat, "id_near_threshold");
          near.measurement.vgs = std::round((threshold + kNearThresholdOverdrive) * 100) / 100;
          near.measurement.vds = vdd / 2;
          near.logarithmic = true;
        }

        if (!is_usual && !options_.dense) continue;
        // A fast process has a thin oxide but a short gate, so its gate capacitance may lie either way.
        if (size.shortest || size.largest)
          add(size.device, temperature, Measure::Capacitance, "gate_capacitance").fast_direction = 0;
        if (!size.shortest) continue;
        add(size.device, temperature, Measure::DrainCapacitance).secondary = true;
        add(size.device, temperature, Measure::CvDelay);
      }
    }
  }

  // Other models state no range of sizes, so they keep those of the job.
  void add_other(const Device& device) {
    for (const double temperature : temperatures_) {
      if (device.type == DeviceType::Resistor) {
        add(device, temperature, Measure::Resistance);
      } else if (device.type == DeviceType::Capacitor) {
        add(device, temperature, Measure::Capacitance);
      } else if (device.type == DeviceType::Diode) {
        add(device, temperature, Measure::DiodeVoltage);
        add(device, temperature, Measure::Capacitance).secondary = true;
      } else {
        // At a forced current: a fixed Vbe would be cut-off when cold and high injection when hot.
        add(device, temperature, Measure::DiodeVoltage, "vbe");
        GridPoint& beta = add(device, temperature, Measure::Beta);
        beta.measurement.current = kBipolarCurrent;
        beta.secondary = true;
      }
    }
  }

 private:
  static constexpr double kBipolarCurrent = 10e-6;  // As for diode_voltage.

  GridSizes stated_sizes(const DeviceGroup& group) const {
    GridSizes sizes = options_.sizes;
    for (const Device& device : group) {
      const auto own = options_.by_device.find(device.name);
      if (own == options_.by_device.end()) continue;
      if (!own->second.widths.empty()) sizes.widths = own->second.widths;
      if (!own->second.lengths.empty()) sizes.lengths = own->second.lengths;
    }
    return sizes;
  }

  // A job may say that its fast capacitor is the large one, say. The grid then follows it.
  int direction_of(const Device& device, Measure measure) const {
    for (const Pcm& pcm : job_.pcms) {
      const Measure own = pcm.measurement.measure;
      const bool same = own == measure || (own == Measure::SheetResistance && measure == Measure::Resistance);
      if (pcm.device != device.name || !same || pcm.stated_direction == 0) continue;
      return pcm.lowest_stated().value_or(0) < 0 ? -pcm.stated_direction : pcm.stated_direction;
    }
    return facts_of(measure).fast_direction;
  }

  // The result is valid until the next point is added.
  GridPoint& add(const Device& device, double temperature, Measure measure, std::string quantity = {}) {
    if (quantity.empty()) quantity = facts_of(measure).name;
    const std::string size = show_size(device);
    const GridFamily& family = grid_.families.back();
    const std::string owner = size.empty() && family.devices.size() > 1 ? device.name : family.name;
    const std::string label =
        fmt::format("{} of {} at {}{}{:g} C", quantity, owner, size, size.empty() ? "" : ", ", temperature);
    return grid_.points.emplace_back(GridPoint{.measurement = {.name = label,
                                                               .measure = measure,
                                                               .device = device,
                                                               .temperature = temperature,
                                                               .where = device.where},
                                               .quantity = std::move(quantity),
                                               .family = grid_.families.size() - 1,
                                               .fast_direction = direction_of(device, measure)});
  }

  const PcmJob& job_;
  const Library& library_;
  Scope top_;
  const GridOptions& options_;
  CheckGrid& grid_;
  std::set<double> temperatures_;
};

}  // namespace

std::vector<Measurement> CheckGrid::measurements() const {
  std::vector<Measurement> all;
  all.reserve(points.size());
  for (const GridPoint& point : points) all.push_back(point.measurement);
  return all;
}

void check_grid_options(const PcmJob& job, const GridOptions& options) {
  const auto require = [&](bool holds, const std::string& rule) {
    if (!holds) throw InputError(options.where, "grid: " + rule);
  };
  const auto check_sizes = [&](const GridSizes& sizes) {
    for (const auto* list : {&sizes.widths, &sizes.lengths}) {
      for (const double size : *list) {
        require(size >= 1e-9 && size <= 1e-2,
                fmt::format("a size of {:g} m is out of range; sizes are metres, such as 0.5u", size));
      }
    }
  };
  const auto device_named = [&](const std::string& name) -> const Device& {
    const auto found = std::ranges::find(job.devices, name, &Device::name);
    require(found != job.devices.end(), "there is no device '" + name + "'");
    return *found;
  };

  check_sizes(options.sizes);
  for (const auto& [name, sizes] : options.by_device) {
    require(is_mosfet(device_named(name).type),
            name + " is no MOSFET, and keeps the size that the job gives it");
    check_sizes(sizes);
  }
  for (const std::string& name : options.skip) device_named(name);
  for (const double temperature : options.temperatures) {
    require(temperature > -273.15 && temperature <= 1000,
            fmt::format("a temperature of {:g} Celsius is out of range", temperature));
  }
}

CheckGrid make_check_grid(const PcmJob& job, const VariedLibrary& library, const GridOptions& options) {
  check_grid_options(job, options);
  CheckGrid grid{.temperature = commonest_temperature(job)};
  const std::vector<DeviceGroup> groups = group_by_model(job, options);
  const std::vector<double> thresholds = pattern_thresholds(groups, library, grid.temperature, job.simulator);

  GridMaker maker(job, library.library, options, grid);
  for (std::size_t k = 0; k < groups.size(); ++k) {
    const Device& pattern = groups[k].front();
    if (is_mosfet(pattern.type) && !pattern.vdd) {
      grid.left_out.push_back(fmt::format("{}, since device {} has no `vdd`", pattern.model, pattern.name));
      continue;
    }

    grid.families.push_back(family_of(groups[k], groups));
    if (is_mosfet(pattern.type)) {
      maker.add_mosfet(groups[k], thresholds[k]);
    } else {
      for (const Device& device : groups[k]) maker.add_other(device);
    }
  }
  return grid;
}

}  // namespace cornerkit::spice
