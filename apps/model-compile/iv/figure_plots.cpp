// Threshold, Idsat, gds and slope against length, width and temperature, and traces against their bias.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <map>
#include <tuple>
#include <utility>

#include "iv/bench_file.hpp"
#include "iv/curve_plots.hpp"
#include "spice/number.hpp"
#include "spice/show.hpp"

namespace cornerkit::app {
namespace {

using extract::DeviceFigures;
using extract::Figures;

constexpr std::size_t kMostFamilies = 5;
constexpr std::size_t kMostLabelledSweeps = 8;

struct FigureKind {
  const char* label;
  std::optional<double> Figures::*member;
  double factor;
  bool per_square;
};

constexpr FigureKind kFigureKinds[] = {{"Threshold (V)", &Figures::threshold, 1, false},
                                       {"Idsat × L/W (µA)", &Figures::idsat, 1e6, true},
                                       {"gds × L/W (µS)", &Figures::gds, 1e6, true},
                                       {"Slope (mV/decade)", &Figures::slope, 1e3, false}};

enum class Against { Length, Width, Temperature };

using DeviceFamily = std::pair<std::string, std::map<double, const DeviceFigures*>>;

/// The devices that differ only in that condition, the longest such families first.
std::vector<DeviceFamily> families_of(const std::vector<DeviceFigures>& devices, Against against) {
  std::map<std::string, DeviceFamily::second_type> groups;
  for (const DeviceFigures& device : devices) {
    const std::string w = spice::format_engineering(device.size.w);
    const std::string l = spice::format_engineering(device.size.l);
    if (against == Against::Length)
      groups[fmt::format("W {}, {:g} C", w, device.temperature)][1e6 * device.size.l] = &device;
    if (against == Against::Width)
      groups[fmt::format("L {}, {:g} C", l, device.temperature)][1e6 * device.size.w] = &device;
    if (against == Against::Temperature) groups[fmt::format("{}/{}", w, l)][device.temperature] = &device;
  }

  std::vector<DeviceFamily> families(groups.begin(), groups.end());
  std::erase_if(families, [](const DeviceFamily& family) { return family.second.size() < 2; });
  std::ranges::stable_sort(families, std::greater(),
                           [](const DeviceFamily& family) { return family.second.size(); });
  families.resize(std::min(families.size(), kMostFamilies));
  // A straight line between two sizes is not the model's curve, and would hide the families that show it.
  if (!families.empty() && families[0].second.size() > 2)
    std::erase_if(families, [](const DeviceFamily& family) { return family.second.size() == 2; });
  return families;
}

void add_family(XyPlot& plot, const DeviceFamily& family, const FigureKind& kind,
                const std::vector<extract::Geometry>& held_out) {
  Series data{{}, {}, {}, Stroke::Points, static_cast<int>(plot.series.size() / 3)};
  Series unseen{{}, {}, {}, Stroke::Rings, data.colour};
  Series model{family.first, {}, {}, Stroke::Line, data.colour};
  for (const auto& [x, device] : family.second) {
    if (!(device->data.*kind.member)) continue;
    const double factor = kind.factor * (kind.per_square ? device->size.l / device->size.w : 1);
    Series& shown = std::ranges::count(held_out, device->size) > 0 ? unseen : data;
    shown.x.push_back(x);
    shown.y.push_back(factor * *(device->data.*kind.member));
    model.x.push_back(x);
    model.y.push_back(factor * (device->model.*kind.member).value_or(NAN));
  }
  if (!model.x.empty()) plot.series.insert(plot.series.end(), {data, unseen, model});
}

/// The terminal that moves most often.
std::size_t swept_terminal(const extract::Trace& trace) {
  const std::vector<extract::Reading>& readings = trace.readings;
  std::array<int, extract::kTerminals> moves{};
  for (std::size_t k = 1; k < readings.size(); ++k) {
    for (std::size_t t = 0; t < moves.size(); ++t)
      moves[t] += readings[k].volts[t] != readings[k - 1].volts[t] ? 1 : 0;
  }
  if (trace.quantity == extract::Quantity::JunctionCurrent) moves[extract::kGate] = 0;
  return static_cast<std::size_t>(std::ranges::max_element(moves) - moves.begin());
}

/// The first reading of each sweep, which ends where it turns back, and then the count of all.
std::vector<std::size_t> sweep_starts(const extract::Trace& trace, std::size_t swept) {
  const auto bias = [&](std::size_t k) { return trace.readings[k].volts[swept]; };
  std::vector<std::size_t> starts{0};
  for (std::size_t k = 2; k < trace.readings.size(); ++k) {
    if ((bias(k) - bias(k - 1)) * (bias(1) - bias(0)) < 0) starts.push_back(k);
  }
  starts.push_back(trace.readings.size());
  return starts;
}

/// The voltage that stays the same from `first` to `last`, and differs in some other sweep, if there is one.
std::string describe_step(const extract::Trace& trace, std::size_t first, std::size_t last,
                          std::string_view letters) {
  for (std::size_t t = 0; t < letters.size(); ++t) {
    const double volts = trace.readings[first].volts[t];
    const auto differs = [&](const extract::Reading& reading) { return reading.volts[t] != volts; };
    if (trace.readings[last].volts[t] == volts && std::ranges::any_of(trace.readings, differs))
      return fmt::format("V{} {:.3g} V", letters[t], volts + 0.0);
  }
  return {};
}

/// A linear axis in the unit that suits the data, and the factor that leads to that unit.
std::pair<Axis, double> linear_axis(const extract::Trace& trace) {
  double largest = 0;
  for (const extract::Reading& reading : trace.readings) largest = std::max(largest, std::abs(reading.value));
  constexpr const char* kPrefixes[] = {"", "m", "µ", "n", "p", "f"};
  std::size_t step = 0;
  double factor = 1;
  for (; step + 1 < std::size(kPrefixes) && largest * factor < 1; ++step) factor *= 1e3;
  return {{fmt::format("{} ({}{})", describe(trace.quantity), kPrefixes[step],
                       trace.is_capacitance() ? 'F' : 'A')},
          factor};
}

}  // namespace

void plot_figures(Report& report, const std::string& section, const std::vector<DeviceFigures>& devices,
                  const std::vector<extract::Geometry>& held_out) {
  bool is_first = true;
  for (const auto& [against, name, unit] :
       {std::tuple(Against::Length, "L", "µm"), std::tuple(Against::Width, "W", "µm"),
        std::tuple(Against::Temperature, "temperature", "C")}) {
    const std::vector<DeviceFamily> families = families_of(devices, against);
    for (const FigureKind& kind : kFigureKinds) {
      const std::string label = kind.label;
      XyPlot plot{fmt::format("{} against {}", label.substr(0, label.find(' ')), name),
                  {fmt::format("{} ({})", name, unit), against != Against::Temperature},
                  {label, kind.member == &Figures::gds}};
      for (const DeviceFamily& family : families) add_family(plot, family, kind, held_out);
      if (plot.series.empty()) continue;
      if (std::exchange(is_first, false)) {
        report.section(section);
        report.text(fmt::format(
            "Points are the data{} and lines join the model's values. Both are read in the same way, at the "
            "body bias nearest to zero: the threshold from the steepest tangent and the slope at the lowest "
            "drain bias, Idsat at the highest biases, and gds in saturation at the middle gate bias.",
            held_out.empty() ? "" : ", hollow where held out,"));
      }
      report.figure(draw(plot));
    }
  }
}

void plot_trace(Report& report, const extract::Trace& trace, const std::vector<double>& model,
                spice::DeviceType type, bool held_out) {
  const std::string_view letters = terminal_letters(type);
  const std::size_t swept = swept_terminal(trace);
  const auto [axis, factor] = linear_axis(trace);
  XyPlot plot{
      fmt::format("{} at {:g} C: RMS {}{}", trace.name, trace.temperature,
                  spice::show_percent(summarise_errors(trace, model).rms, 1), held_out ? ", held out" : ""),
      {fmt::format("V{} (V)", letters[swept])},
      axis};
  plot.size = PlotSize::Third;
  const bool is_logarithmic = !trace.is_capacitance() && type != spice::DeviceType::Resistor;
  if (is_logarithmic) {
    const double floor = std::ranges::min(trace.readings, {}, &extract::Reading::floor).floor;
    plot.y = {fmt::format("|{}| (A)", describe(trace.quantity)), true,
              std::pow(10.0, std::floor(std::log10(floor)) - 2)};
    plot.y_markers = {{"floor", floor, kGrey, true}};
  }

  // Dense points would hide a line of their own colour, so a lone sweep's model has another.
  const std::vector<std::size_t> starts = sweep_starts(trace, swept);
  const std::size_t sweeps = starts.size() - 1;
  for (std::size_t s = 0; s < sweeps; ++s) {
    Series data{sweeps == 1 ? "data" : "", {}, {}, Stroke::Points, static_cast<int>(s)};
    Series line{"model", {}, {}, Stroke::Line, sweeps == 1 ? kRed : data.colour};
    if (sweeps > 1)
      line.label =
          sweeps > kMostLabelledSweeps ? "" : describe_step(trace, starts[s], starts[s + 1] - 1, letters);
    for (std::size_t k = starts[s]; k < starts[s + 1]; ++k) {
      const extract::Reading& reading = trace.readings[k];
      data.x.push_back(reading.volts[swept]);
      data.y.push_back(is_logarithmic ? std::abs(reading.value) : factor * reading.value);
      line.y.push_back(is_logarithmic ? std::abs(model[k]) : factor * model[k]);
    }
    line.x = data.x;
    plot.series.insert(plot.series.end(), {data, line});
  }
  const std::string size = describe_size(trace);
  report.figure(draw(plot),
                std::filesystem::path(trace.file).filename().string() + (size.empty() ? "" : ", " + size));
}

std::string describe_size(const extract::Trace& trace) {
  using enum extract::Quantity;
  if (trace.quantity == JunctionCapacitance || trace.quantity == JunctionCurrent) {
    const auto [ad, as, pd, ps] = trace.diffusions;
    return fmt::format("{:.6g} um^2, {:.6g} um around", 1e12 * std::max(ad.value_or(0), as.value_or(0)),
                       1e6 * std::max(pd.value_or(0), ps.value_or(0)));
  }
  if (!trace.w || !trace.l) return {};
  return spice::format_engineering(*trace.w) + '/' + spice::format_engineering(*trace.l);
}

}  // namespace cornerkit::app
