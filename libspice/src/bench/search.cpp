#include "bench/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "bench/polynomial.hpp"
#include "spice/number.hpp"

namespace cornerkit::spice {
namespace {

constexpr double kStep = 1.0 / 64;  // Volts, at level 0.
constexpr int kFinestLevel = 5;
constexpr int kFirstFineLevel = 3;   // From here on a real current changes by 1% in a step at most.
constexpr double kAgreement = 2e-6;  // Volts, between the answers from eight points and from six.
// The errors of a five-point polynomial near its middle, per fifth difference. Six points do better.
constexpr double kSlopeErrorPerDifference = 1.0 / 30;
constexpr double kHeightErrorPerDifference = 3.0 / 256;
constexpr long kSide = 4;        // Points on each side of the feature.
constexpr long kGlanceSide = 3;  // Points on each side of the hint.
// They place a peak of gm to 30 nV. Its height and its tangent depend on that only in the second order.
constexpr int kPeakHalvings = 20;
constexpr long kMostScanned = 400;
constexpr long kLongestStride = 16;
// Of the logarithm of the current, between neighbours on a fine lattice. It is worth 0.5 mV of a
// junction.
constexpr double kLargestNoiseStep = 0.02;
// A peak near the hint is trusted if its gm is within this factor of the nominal one. A lower one may be
// noise in the current of a device that is off, and a curve that has changed so much may have a second peak.
constexpr double kMostHintedGmChange = 1.5;
// Over so few volts any real curve is straight. The points are unevenly spaced, since evenly spaced ones can
// all be rounded alike.
constexpr double kNoiseSpan = 16e-6;
constexpr std::array kNoisePlaces{0.0, 0.1716, 0.3183, 0.4343, 0.5772, 0.7071, 0.8862, 1.0};
constexpr double kMostFlatGrowth = 0.5;  // Of gm, relative and per volt.
constexpr double kMostGmError = 1e-3;    // Relative. It is worth about 0.2 mV of threshold.
// As shares of the highest peak of gm: how far gm must rise again to make a second one, and the height from
// which a scan's own step could mistake the two.
constexpr double kLeastSecondRise = 1e-3;
constexpr double kCloseSecondPeak = 0.5;

// The rounding error in amperes of the currents at kNoisePlaces. If they are all rounded to one value, it has
// no bound.
double noise_of(std::span<const Currents> currents) {
  const double first = currents.front().drain;
  const double rise = currents.back().drain - first;
  double noise = rise > 0 ? 0 : std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < currents.size(); ++i)
    noise = std::max(noise, std::abs(currents[i].drain - first - kNoisePlaces.at(i) * rise));
  return noise;
}

bool is_near_nominal(const Probe& probe, double gm) {
  return probe.nominal_gm == 0 ||
         (gm < kMostHintedGmChange * probe.nominal_gm && kMostHintedGmChange * gm > probe.nominal_gm);
}

}  // namespace

Search::Search(const Probe& probe) : probe_(probe) {
  const double reach = kGlanceSide * probe.glance_step.value_or(0);
  is_glancing_ = reach > 0 && probe.follows_hint() && *probe.hint - reach > probe.low &&
                 *probe.hint + reach < probe.high;
  if (is_glancing_) {
    restart(0, -kGlanceSide, kGlanceSide + 1);
  } else {
    start_on_lattice();
  }
}

void Search::start_on_lattice() {
  is_glancing_ = false;
  if (probe_.follows_hint()) {
    const long centre = std::lround(*probe_.hint / kStep);
    // These serve the interval on either side of the centre.
    restart(0, centre - kSide, centre + kSide + 1);
  } else if (probe_.start) {
    const long centre = std::lround(*probe_.start / (4 * kStep));
    restart(-1, centre - 2, centre + 3);
  } else {
    level_ = -1;
    while (probe_.high - probe_.low > kMostScanned * step()) --level_;
    scan(level_);
  }
}

void Search::scan(int level) {
  level_ = level;
  restart(level, std::lround(std::floor(probe_.low / step())),
          std::lround(std::ceil(probe_.high / step())) + 1);
  is_scanning_ = true;
}

double Search::step() const {
  return is_glancing_ ? *probe_.glance_step : std::ldexp(kStep, -2 * level_);
}

double Search::volts(double index) const {
  return (is_glancing_ ? *probe_.hint : 0) + index * step();
}

void Search::restart(int level, long first, long end) {
  is_scanning_ = false;
  level_ = level;
  first_ = first;
  known_.clear();
  extend(0, end - first);
}

void Search::extend(long below, long above) {
  below_ = std::max(below, 0L);
  above_ = std::max(above, 0L);
}

std::vector<Bias> Search::wanted() const {
  std::vector<Bias> biases;
  const auto add = [&](double x) {
    const Bias& base = probe_.biases[0];
    const Bias& direction = probe_.direction;
    biases.push_back(
        {base.vgs + x * direction.vgs, base.vds + x * direction.vds, base.vbs + x * direction.vbs});
  };
  for (long i = first_ - below_; i < first_; ++i) add(volts(static_cast<double>(i)));
  for (long i = end(); i < end() + above_; ++i) add(volts(static_cast<double>(i)));
  if (noise_wanted_at_) {
    for (const double place : kNoisePlaces) add(*noise_wanted_at_ + place * kNoiseSpan);
  }
  return biases;
}

// The curve that is interpolated. For a crossing it is about ln(I / target), but defined for any sign.
double Search::height(long index) const {
  const Currents& currents = known_[index - first_];
  if (probe_.kind == Probe::Kind::PeakGm) return currents.drain;
  const double current = currents.drain + (probe_.adds_gate_current ? currents.gate : 0);
  return std::asinh(1e3 * current / probe_.current) - std::asinh(1e3);
}

void Search::give(std::span<const Currents> currents) {
  if (is_glancing_) {
    if (!take_glance(currents)) start_on_lattice();
    return;
  }

  if (noise_wanted_at_ && best_peak_) {
    noise_ = noise_of(currents.last(kNoisePlaces.size()));
    currents = currents.first(currents.size() - kNoisePlaces.size());
    noise_wanted_at_.reset();
    best_peak_->error = std::max(best_peak_->error, noise_ / (best_peak_->result[2] * kStep));
  }

  known_.insert(known_.begin(), currents.begin(), currents.begin() + below_);
  known_.insert(known_.end(), currents.begin() + below_, currents.end());
  first_ -= below_;
  extend(0, 0);

  const bool is_peak = probe_.kind == Probe::Kind::PeakGm;
  const auto found = is_peak ? find_peak() : find_crossing();
  if (!found) return;
  const long interval = *found;
  if (is_peak && is_scanning_) {
    second_peak_ = second_peak(interval);
    if (level_ < 0 && second_peak_ > kCloseSecondPeak) return scan(level_ + 1);
  }
  if (level_ >= 0) {
    extend(first_ - (interval + 1 - kSide), interval + 1 + kSide - end());
    if (below_ + above_ > 0) return;
    if (is_peak ? settle_peak(interval) : settle_crossing(interval)) return;
  }
  restart(level_ + 1, 4 * interval - kSide, 4 * interval + 5 + kSide);
}

// Sets result_ from the eight points around `interval`, and tells whether that is accurate.
bool Search::fit_lattice(long interval) {
  const long first = interval + 1 - kSide;
  const long end = interval + 1 + kSide;
  result_ = interpolate(interval, first, end);
  return agree(result_, interpolate(interval, first + 1, end - 1)) && !has_kink(interval, first, end);
}

bool Search::settle_crossing(long interval) {
  if (!fit_lattice(interval) && level_ < kFinestLevel) return false;
  check_smooth(interval);
  return true;
}

// A finer lattice closes in on a kink, but magnifies the rounding errors of a slope. So those are measured
// with the first refinement, and if no level is accurate, the one with the least error counts.
bool Search::settle_peak(long interval) {
  const double rounding = noise_ / rise(interval);
  const bool is_accurate =
      fit_lattice(interval) && rounding * std::abs(result_[0] - result_[1]) <= kAgreement;
  double error = kSlopeErrorPerDifference * roughness(interval, interval + 1 - kSide, interval + 1 + kSide);
  if (!is_accurate && level_ == kFinestLevel) error = fit_secant(interval);
  error = std::max(error, rounding);

  // Kinks lie at round voltages more often than elsewhere.
  if (!is_accurate && !best_peak_) noise_wanted_at_ = volts(static_cast<double>(interval) + 1.0 / 3);
  if (!best_peak_ || is_accurate || error < best_peak_->error)
    best_peak_ = {result_, error, rises_at_end(interval)};
  if (!is_accurate && level_ < kFinestLevel && 4 * rounding < best_peak_->error) return false;

  result_ = best_peak_->result;
  if (probe_.follows_hint() && !is_near_nominal(probe_, result_[2]))
    throw Fault{Fault::Kind::NoAnswer, "gm has no peak near the nominal one"};
  if (best_peak_->rises_at_end) {
    throw Fault{Fault::Kind::NoAnswer,
                fmt::format("gm still rises at the end of the sweep, {:g} V", probe_.high)};
  }
  if (!is_accurate && !(best_peak_->error <= kMostGmError)) {
    throw Fault{Fault::Kind::NoAnswer,
                fmt::format("gm has no clear peak: near {:.3g} V the current jumps, or is lost in ngspice's "
                            "rounding errors, as when a model's series resistance is nearly zero",
                            result_[0])};
  }
  return true;
}

// Where gm itself jumps, as a level 3 card's does at the end of weak inversion, a polynomial overshoots on
// any lattice. The steepest interval lies on the jump's high side, so this sets result_ from its secant.
// Returns the relative error of that slope: how far the slopes on its smoother side depart from it.
double Search::fit_secant(long interval) {
  const auto start = static_cast<double>(interval);
  result_ = {volts(start + 0.5), volts(start - height(interval) / rise(interval)), rise(interval) / step(),
             second_peak_};
  const auto departure = [&](long side) {
    double largest = 0;
    for (long k = 1; k < kSide; ++k)
      largest = std::max(largest, std::abs(rise(interval + side * k) / rise(interval) - 1));
    return largest;
  };
  return std::min(departure(-1), departure(1));
}

bool Search::agree(const std::vector<double>& fine, const std::vector<double>& rough) const {
  // The place of a flat peak is uncertain, but its tangent is not.
  const std::size_t answer = probe_.kind == Probe::Kind::PeakGm ? 1 : 0;
  return std::abs(fine[answer] - rough[answer]) <= kAgreement;
}

// n points have two differences of order n - 2, which cannot both vanish at a kink. This is the larger, as a
// share of the rise over `interval`.
double Search::roughness(long interval, long first, long end) const {
  std::vector<double> differences;
  for (long i = first; i < end; ++i) differences.push_back(height(i));
  while (differences.size() > 2) {
    std::adjacent_difference(differences.begin(), differences.end(), differences.begin());
    differences.erase(differences.begin());
  }
  return std::max(std::abs(differences[0]), std::abs(differences[1])) / std::abs(rise(interval));
}

// At a kink two polynomials can agree by chance, so the error of result_ is also worked out from the
// roughness.
bool Search::has_kink(long interval, long first, long end) const {
  // An error in the slope turns a tangent about the peak. An error in the height moves a crossing.
  const double volts_per_roughness = probe_.kind == Probe::Kind::PeakGm
                                         ? kSlopeErrorPerDifference * std::abs(result_[0] - result_[1])
                                         : kHeightErrorPerDifference * step();
  return !(volts_per_roughness * roughness(interval, first, end) <= kAgreement);
}

bool Search::take_glance(std::span<const Currents> currents) {
  if (!is_glancing_) return false;
  known_.assign(currents.begin(), currents.end());
  extend(0, 0);

  const bool is_peak = probe_.kind == Probe::Kind::PeakGm;
  long interval = first_;
  for (long i = first_; i < end() - 1; ++i) {
    if (!(rise(i) > 0)) return false;
    if (is_peak ? rise(i) > rise(interval) : height(i) < 0) interval = i;
  }
  // Beyond an outer interval the curve is unknown.
  if (interval == first_ || interval == end() - 2) return false;

  result_ = interpolate(interval, first_, end());
  constexpr long kRoughSide = kGlanceSide - 1;
  const long centre = std::clamp(std::lround((result_[0] - *probe_.hint) / step()), -1L, 1L);
  return agree(result_, interpolate(interval, centre - kRoughSide, centre + kRoughSide + 1)) &&
         !has_kink(interval, first_, end()) && (!is_peak || is_near_nominal(probe_, result_[2]));
}

// The steepest interval, once it has a known neighbour on each side.
std::optional<long> Search::find_peak() {
  const long lowest = std::lround(std::floor(probe_.low / step()));
  const long highest = std::lround(std::ceil(probe_.high / step())) - 1;
  long best = std::max(first_, lowest);
  for (long i = best; i < end() - 1 && i <= highest; ++i) {
    if (rise(i) > rise(best)) best = i;
  }
  const long stride = std::clamp(static_cast<long>(known_.size()) / 2, kSide + 2, kLongestStride);
  extend(best == first_ && best > lowest ? stride : 0, best == end() - 2 && best < highest ? stride : 0);
  if (below_ + above_ > 0) return std::nullopt;
  if (rise(best) <= 0 || best == lowest) {
    throw Fault{Fault::Kind::NoAnswer, fmt::format("gm has no peak for a gate voltage from {:g} to {:g} V",
                                                   probe_.low, probe_.high)};
  }
  return best;
}

// The highest gm to which the known curve rises again on either side of its steepest interval, as a share of
// the gm there.
double Search::second_peak(long steepest) const {
  double highest = 0;
  for (const long side : {-1, 1}) {
    double valley = 1;
    for (long i = steepest; i >= first_ && i < end() - 1; i += side) {
      const double share = rise(i) / rise(steepest);
      valley = std::min(valley, share);
      if (share > valley + kLeastSecondRise) highest = std::max(highest, share);
    }
  }
  return highest;
}

// The last interval through which the current rises to its target.
std::optional<long> Search::find_crossing() {
  for (long i = end() - 2; i >= first_; --i) {
    if (height(i) < 0 && height(i + 1) >= 0) return i;
  }
  const bool too_small = height(end() - 1) < 0;
  if (too_small ? static_cast<double>(end() - 1) * step() >= probe_.high
                : static_cast<double>(first_) * step() <= probe_.low) {
    throw Fault{Fault::Kind::NoAnswer,
                fmt::format("the current stays {} {}A from {:g} to {:g} V", too_small ? "below" : "above",
                            format_engineering(probe_.current), probe_.low, probe_.high)};
  }
  const long stride = std::clamp(static_cast<long>(known_.size()) / 2, kSide, kLongestStride);
  extend(too_small ? 0 : stride, too_small ? stride : 0);
  return std::nullopt;
}

// The result in `interval`, from the points that lie from `first` up to `end`.
std::vector<double> Search::interpolate(long interval, long first, long end) const {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> gate;
  for (long i = first; i < end; ++i) {
    x.push_back(static_cast<double>(i - interval));
    y.push_back(height(i));
    gate.push_back(known_[i - first_].gate);
  }
  const Polynomial curve(x, y);
  const auto place = [&](double t) { return volts(static_cast<double>(interval) + t); };
  if (probe_.kind == Probe::Kind::Crossing) {
    const double t = bisect(0, 1, [&](double at) { return curve.at(at).value >= 0; });
    if (!std::ranges::all_of(gate, [](double current) { return current > 0; })) {
      return {place(t), Polynomial(x, gate).at(t).value};
    }
    for (double& current : gate) current = std::log(current);
    return {place(t), std::exp(Polynomial(x, gate).at(t).value)};
  }
  const double last = std::min(1.5, (probe_.high - place(0)) / step());
  const double t = bisect(
      -0.5, last, [&](double at) { return curve.at(at).curvature <= 0; }, kPeakHalvings);
  const auto jet = curve.at(t);
  return {place(t), place(t - jet.value / jet.slope), jet.slope / step(), second_peak_};
}

// A current that jumps to its target and then does not rise is made of rounding errors: it is the voltage
// across a tiny series resistance, in units of the last bit.
void Search::check_smooth(long interval) const {
  if (level_ < kFirstFineLevel) return;
  bool rises = true;
  for (long i = interval + 1; i < interval + kSide; ++i) rises = rises && rise(i) > 0;
  if (rises || rise(interval) < kLargestNoiseStep) return;
  throw Fault{
      Fault::Kind::NoAnswer,
      fmt::format(
          "at {}A the current is lost in ngspice's rounding errors, as when a model's series resistance is "
          "nearly zero; measure at a higher current, or on a smaller device",
          format_engineering(probe_.current))};
}

// A tester takes the steepest point of its sweep, even the last. That is a threshold only if gm is flat
// there.
bool Search::rises_at_end(long interval) const {
  if (static_cast<double>(interval + 1) * step() < probe_.high) return false;
  return !((rise(interval) / rise(interval - 1) - 1) / step() < kMostFlatGrowth);
}

}  // namespace cornerkit::spice
