// Finds peak gm, or the bias of a given current, from few simulated points.
//
// The points lie on a fixed lattice, so the answer does not depend on where the search began. It comes from
// the polynomial through the eight points around the feature. Where six points give another answer, as at
// the kinks of a level 1 model, the lattice is made four times finer.
//
// With a hint the search takes the nearest peak of gm, and without one the highest.
//
// A probe that glances first takes seven points, centred on its hint. They give the answer if the
// feature lies among them and five of them give the same. If not, the search starts again on the lattice.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "bench/probe.hpp"

namespace cornerkit::spice {

class Search {
 public:
  /// `probe` is a PeakGm or a Crossing, and must outlive the search.
  explicit Search(const Probe& probe);

  /// The biases to simulate next. Empty when the search has ended.
  std::vector<Bias> wanted() const;
  /// Takes the currents at wanted(). Throws Fault if the curve has no such feature.
  void give(std::span<const Currents> currents);
  /// As give(), for the first currents of a search. False unless they are a glance that holds the answer.
  bool take_glance(std::span<const Currents> currents);
  const std::vector<double>& result() const { return result_; }

 private:
  /// What one level of the lattice makes of a peak.
  struct Peak {
    std::vector<double> result;
    double error;  ///< Of gm, relative.
    bool rises_at_end;
  };

  double step() const;
  long end() const { return first_ + static_cast<long>(known_.size()); }
  double volts(double index) const;
  double height(long index) const;
  double rise(long interval) const { return height(interval + 1) - height(interval); }
  void start_on_lattice();
  void scan(int level);
  bool fit_lattice(long interval);
  double fit_secant(long interval);
  /// These return true if the search has ended.
  bool settle_crossing(long interval);
  bool settle_peak(long interval);
  double roughness(long interval, long first, long end) const;
  bool agree(const std::vector<double>& fine, const std::vector<double>& rough) const;
  bool has_kink(long interval, long first, long end) const;
  void restart(int level, long first, long end);
  void extend(long below, long above);
  std::optional<long> find_peak();
  double second_peak(long steepest) const;
  std::optional<long> find_crossing();
  std::vector<double> interpolate(long interval, long first, long end) const;
  void check_smooth(long interval) const;
  bool rises_at_end(long interval) const;

  const Probe& probe_;
  bool is_glancing_ = false;
  bool is_scanning_ = false;  ///< The points cover the whole range.
  int level_ = 0;             ///< Each level is four times finer.
  long first_ = 0;
  std::vector<Currents> known_;  ///< At lattice points from first_ on.
  long below_ = 0;               ///< The numbers of points wanted on either side of them.
  long above_ = 0;
  double second_peak_ = 0;
  std::optional<Peak> best_peak_;
  std::optional<double> noise_wanted_at_;  ///< Where wanted() adds the biases that show the rounding error.
  double noise_ = 0;                       ///< That error in amperes, once it is known.
  std::vector<double> result_;
};

}  // namespace cornerkit::spice
