#include "extract/screening.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <tuple>

#include "data/median.hpp"
#include "data/noise.hpp"
#include "extract/device_points.hpp"
#include "extract/selection.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract {
namespace {

using Indices = std::vector<std::size_t>;

/// A reading under this share of the one before it has lost contact. Self-heating lowers a current more
/// slowly.
constexpr double kDropShare = 0.6;
/// The reading before it must be this many times the noise, and above kLeastContactCurrent, in A.
constexpr double kDropClearance = 30;
constexpr double kLeastContactCurrent = 1e-10;

/// Repeats are compared above this share of a file's largest current, where mismatch is small.
constexpr double kStrongShare = 0.1;
/// Two devices of one size do not differ by this factor there.
constexpr double kMostRepeatRatio = 1.5;
constexpr std::size_t kFewestSharedPoints = 3;

/// A gain, gm L / (W Vds), is wrong if it lies this far above or below those of all other devices.
constexpr double kMostGainAbove = 2;
constexpr double kMostGainBelow = 3;
constexpr std::size_t kFewestGains = 6;
/// A size explains no gain if sound devices are as small, to within this factor.
constexpr double kLikeSize = 1.3;

class Screen {
 public:
  Screen(IvData& data, spice::Observer& observer) : data_(data), observer_(observer) {}

  void find_lost_contacts() {
    std::vector<bool> lost(data_.points.size());
    for (const Sweep sweep : {Sweep::Gate, Sweep::Drain}) {
      for (const Curve& curve : curves_of(data_.points, sweep)) mark_drops(curve, sweep, lost);
    }

    Indices unwanted;
    for (Indices file : split_by_file(data_.points)) {
      std::erase_if(file, [&](std::size_t i) { return !lost[i]; });
      if (file.empty()) continue;
      std::vector<std::string> lines;
      for (const std::size_t i : file)
        lines.push_back(data_.lines.empty() ? "" : std::to_string(data_.lines[i]));
      report(Finding::Kind::LostContact, file[0], file.size(),
             fmt::format("left out {} point{} whose current falls away, as when a probe loses contact: {}",
                         file.size(), file.size() == 1 ? "" : "s",
                         data_.lines.empty()
                             ? "from " + describe_point(data_.points[file[0]])
                             : (file.size() == 1 ? "line " : "lines ") + spice::join_some(lines, 12, 10)));
      unwanted.insert(unwanted.end(), file.begin(), file.end());
    }
    data_.leave_out(unwanted);
  }

  void find_disagreeing_repeats() {
    const std::vector<Indices> files = split_by_file(data_.points);
    std::vector<StrongCurrents> strong;
    strong.reserve(files.size());
    for (const Indices& file : files) strong.push_back(strong_currents(file));

    // A file is outvoted if more files repeat its sweeps and disagree than agree, itself included.
    std::vector<Repeat> repeats;
    std::vector<int> margins(files.size(), 1);
    for (std::size_t a = 0; a < files.size(); ++a) {
      for (std::size_t b = 0; b < files.size(); ++b) {
        const std::vector<double> ratios = a == b ? std::vector<double>() : ratios_of(strong[a], strong[b]);
        if (ratios.size() < kFewestSharedPoints) continue;
        const double ratio = median(ratios);
        const bool disagrees = std::max(ratio, 1 / ratio) > kMostRepeatRatio;
        if (2 * ratios.size() >= strong[a].size()) margins[a] += disagrees ? -1 : 1;
        if (disagrees) repeats.push_back({a, b, ratio, ratios.size()});
      }
    }

    // The pair that shares most points speaks for a file.
    std::ranges::stable_sort(repeats, std::greater(), &Repeat::points);
    Indices unwanted;
    std::vector<bool> is_told(files.size());
    for (const auto& [a, b, ratio, points] : repeats) {
      const bool outvoted = margins[a] < 0;
      if (is_told[a] || margins[b] < 0 || (!outvoted && ratio < 1)) continue;
      is_told[a] = true;
      report(Finding::Kind::Repeat, files[a][0], outvoted ? files[a].size() : 0,
             fmt::format(
                 "it disagrees with {} by a factor of {:.3g} at {} points of the same size and bias. {}",
                 std::filesystem::path(file_of(files[b][0])).filename().string(), ratio, points,
                 outvoted ? "Most repeats disagree with it, so it is left out"
                          : "Nothing tells which is right, so both are fitted; check their sizes and m"));
      if (outvoted) unwanted.insert(unwanted.end(), files[a].begin(), files[a].end());
    }
    data_.leave_out(unwanted);
  }

  void find_wrong_gains() {
    std::map<double, std::vector<Gain>> by_temperature;
    for (const Indices& file : split_by_file(data_.points)) {
      const std::vector<IvPoint> own = pick(data_.points, file);
      for (const DevicePoints& device : split_by_device(own)) {
        if (const auto gain = linear_gain(pick(own, device.indices)))
          by_temperature[device.temperature].push_back({device.size, *gain, pick(file, device.indices)});
      }
    }

    Indices unwanted;
    for (const auto& [temperature, gains] : by_temperature) {
      if (gains.size() >= kFewestGains) judge_gains(gains, unwanted);
    }
    data_.leave_out(unwanted);
  }

  std::vector<Finding> findings;

 private:
  /// By size, temperature and bias in microvolts.
  using StrongCurrents = std::map<std::tuple<Geometry, double, long, long, long>, double>;

  struct Repeat {
    std::size_t file = 0;
    std::size_t other = 0;
    double ratio = 1;
    std::size_t points = 0;
  };

  struct Gain {
    Geometry size;
    double value = 0;
    Indices points;
  };

  std::string file_of(std::size_t point) const {
    const int group = data_.points[point].group;
    return group >= 0 && group < std::ssize(data_.files) ? data_.files[group]
                                                         : fmt::format("group {}", group);
  }

  void report(Finding::Kind kind, std::size_t point, std::size_t left_out, const std::string& message) {
    findings.push_back({kind, file_of(point), left_out, message});
    observer_.warn(file_of(point) + ": " + message);
  }

  void mark_drops(const Curve& curve, Sweep sweep, std::vector<bool>& lost) const {
    const auto point = [&](std::size_t k) -> const IvPoint& { return data_.points[curve[k]]; };
    const auto id = [&](std::size_t k) { return point(k).sign() * point(k).id; };
    const auto bias = [&](std::size_t k) { return sweep == Sweep::Gate ? point(k).vgs : point(k).vds; };

    // Of several readings at one bias, the least is the level that the next bias must reach.
    double level = 0;
    for (std::size_t first = 0, end = 0; first < curve.size(); first = end) {
      double least = kUnbounded;
      for (; end < curve.size() && bias(end) == bias(first); ++end) {
        const bool is_clear = level > std::max(kLeastContactCurrent, kDropClearance * point(end).noise);
        if (!is_clear || id(end) >= kDropShare * level) {
          least = std::min(least, id(end));
        } else {
          lost[curve[end]] = true;
        }
      }

      // Neither a spike nor a falling leakage sets a level.
      const bool old_rise_goes_on =
          end + 1 < curve.size() && level > 0 && id(end) >= level && id(end + 1) >= id(end);
      const bool is_spike = old_rise_goes_on && id(end + 1) < kDropShare * least;
      const bool conducts = point(first).sign() * point(first).vds > 0;
      if (least != kUnbounded && !is_spike && conducts && first > 0 && least >= id(first - 1)) level = least;
    }
  }

  StrongCurrents strong_currents(const Indices& file) const {
    std::map<Geometry, double> largest;
    for (const std::size_t i : file) {
      double& current = largest[{data_.points[i].w, data_.points[i].l}];
      current = std::max(current, std::abs(data_.points[i].id));
    }

    StrongCurrents currents;
    for (const std::size_t i : file) {
      const IvPoint& p = data_.points[i];
      const Geometry size{p.w, p.l};
      if (p.id == 0 || std::abs(p.id) < kStrongShare * largest[size]) continue;
      currents[{size, p.temperature, std::lround(1e6 * p.vgs), std::lround(1e6 * p.vds),
                std::lround(1e6 * p.vbs)}] = std::abs(p.id);
    }
    return currents;
  }

  static std::vector<double> ratios_of(const StrongCurrents& own, const StrongCurrents& other) {
    std::vector<double> ratios;
    if (own.empty() || other.empty() || own.rbegin()->first < other.begin()->first ||
        other.rbegin()->first < own.begin()->first)
      return ratios;
    for (const auto& [key, current] : own) {
      if (const auto found = other.find(key); found != other.end()) ratios.push_back(current / found->second);
    }
    return ratios;
  }

  /// Mobility times Cox, from a device's steepest Id-Vg tangent in the linear region.
  static std::optional<double> linear_gain(const std::vector<IvPoint>& device) {
    Selection linear;
    linear.vsb.place = linear.vds.place = Range::Place::Lowest;
    const std::vector<IvPoint> part = pick(device, select(device, linear));
    if (part.empty()) return std::nullopt;
    const Curve curve = curves_of(part, Sweep::Gate).front();
    const IvPoint& last = part[curve.back()];
    const std::optional<Tangent> tangent = steepest_tangent(part, curve);
    if (!tangent || std::abs(last.vds) > 0.25 * (last.sign() * last.vgs - tangent->intercept))
      return std::nullopt;
    return tangent->slope * last.l / (last.w * std::abs(last.vds));
  }

  void judge_gains(const std::vector<Gain>& gains, Indices& unwanted) {
    std::vector<double> values;
    values.reserve(gains.size());
    for (const Gain& gain : gains) values.push_back(gain.value);
    const double low = quantile(values, 0.25) / kMostGainBelow;
    const double high = quantile(values, 0.75) * kMostGainAbove;
    std::vector<Gain> sound = gains;
    std::erase_if(sound, [&](const Gain& gain) { return gain.value < low || gain.value > high; });
    const auto [weakest, strongest] = std::ranges::minmax(sound, {}, &Gain::value);

    for (const Gain& gain : gains) {
      const auto has_peers = [&](double Geometry::*side) {
        return std::ranges::any_of(
            sound, [&](const Gain& other) { return other.size.*side <= kLikeSize * gain.size.*side; });
      };
      const bool stands_apart =
          gain.value > kMostGainAbove * strongest.value || gain.value < weakest.value / kMostGainBelow;
      if (!stands_apart || !has_peers(&Geometry::w) || !has_peers(&Geometry::l)) continue;
      report(Finding::Kind::Gain, gain.points[0], gain.points.size(),
             fmt::format(
                 "left out W/L = {}, which conducts {:.2g} times as much per square as the other devices; "
                 "check its size, its m and its series resistance",
                 split_by_device({data_.points[gain.points[0]]})[0].label, gain.value / median(values)));
      unwanted.insert(unwanted.end(), gain.points.begin(), gain.points.end());
    }
  }

  IvData& data_;
  spice::Observer& observer_;
};

}  // namespace

std::string name_of(Finding::Kind kind) {
  constexpr const char* kNames[] = {"lost_contact",      "repeat",          "gain", "no_channel",
                                    "series_resistance", "unlike_junctions"};
  return kNames[static_cast<int>(kind)];
}

std::vector<Finding> screen_points(IvData& data, spice::Observer& observer) {
  mark_noise(data.points);
  Screen screen(data, observer);
  screen.find_lost_contacts();
  screen.find_disagreeing_repeats();
  screen.find_wrong_gains();
  return std::move(screen.findings);
}

}  // namespace cornerkit::extract
