#include "extract/size_bins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

#include "size_trends.hpp"

namespace cornerkit::extract {
namespace {

constexpr std::size_t kFewestBinnedSizes = 6;
/// A card with a smaller RMS error needs no bins. The trends and the mismatch together must leave at most
/// this share of its error.
constexpr double kGoodCardRms = 0.02;
constexpr double kMostBinnedErrorShare = 0.8;

/// Neighbouring edges are at least and at most these factors apart. The trends bend most at small sizes, so
/// edges are also at most about kMostInverseStep apart in smallest / size.
constexpr double kLeastEdgeRatio = 1.07;
constexpr double kMostEdgeRatio = 3.5;
constexpr double kMostInverseStep = 0.25;

/// The measured sizes, less those too close to another, and with wide gaps divided evenly.
std::vector<double> edges_for(const std::set<double>& measured) {
  std::vector<double> edges;
  for (const double size : measured) {
    const double last = edges.empty() ? size : edges.back();
    if (!edges.empty() && size < kLeastEdgeRatio * last) continue;
    const double pieces = std::max(std::log(size / last) / std::log(kMostEdgeRatio),
                                   *measured.begin() * (1 / last - 1 / size) / kMostInverseStep);
    // A gap that is at the limit, but for rounding, stays whole.
    const int steps = static_cast<int>(std::ceil(pieces - 1e-6));
    for (int k = 1; k < steps; ++k)
      edges.push_back(std::round(1e9 * last * std::pow(size / last, 1.0 * k / steps)) / 1e9);
    edges.push_back(size);
  }
  return edges;
}

/// One bin's span in W or L, and the two edges between which it interpolates.
struct Span {
  double from = 0;
  double to = kUnbounded;
  std::array<double, 2> edges{};

  /// The weight of each edge as a + b / (size - offset), in the order a and b.
  std::array<std::array<double, 2>, 2> weights(double offset) const {
    if (edges[0] == edges[1]) return {{{1, 0}, {0, 0}}};
    const double by_low = 1 / (edges[0] - offset);
    const double by_high = 1 / (edges[1] - offset);
    const double slope = 1 / (by_low - by_high);
    return {{{-by_high * slope, slope}, {by_low * slope, -slope}}};
  }
};

/// Beyond the smallest and the largest size a trend stays as it is there. It is empirical, and a term in 1/W
/// or 1/L would grow without limit. BSIM's physical size effects still act.
std::vector<Span> spans_of(const std::vector<double>& edges) {
  if (edges.size() == 1) return {{0, kUnbounded, {edges[0], edges[0]}}};
  std::vector<Span> spans{{0, edges[0], {edges[0], edges[0]}}};
  for (std::size_t k = 1; k < edges.size(); ++k)
    spans.push_back({edges[k - 1], edges[k], {edges[k - 1], edges[k]}});
  spans.push_back({edges.back(), kUnbounded, {edges.back(), edges.back()}});
  return spans;
}

/// The named parameters that are free, and have a term for each direction in which the sizes differ.
std::vector<BinnedParameter> binnable(const std::vector<Parameter>& parameters, const BinRequest& request,
                                      bool lengths, bool widths) {
  std::vector<BinnedParameter> binned;
  for (const std::string& name : request.binned) {
    const std::optional<std::size_t> own = place_of(parameters, name);
    const auto by_length = place_of(parameters, 'l' + name);
    const auto by_width = place_of(parameters, 'w' + name);
    const auto by_area = place_of(parameters, 'p' + name);
    if (!own || parameters[*own].is_fixed()) continue;
    if ((lengths && !by_length) || (widths && !by_width) || (lengths && widths && !by_area)) continue;
    binned.push_back({*own, {by_length, by_width, by_area}});
  }
  return binned;
}

SizeBin interpolating_bin(const Span& w, const Span& l, const SizeTrends& trends,
                          const std::vector<Parameter>& parameters,
                          const std::vector<BinnedParameter>& binned, const BinRequest& request) {
  SizeBin bin{{w.from, w.to, l.from, l.to}, trends.at({w.edges[0], l.edges[0]}, parameters)};
  const auto offset = [&](double on_card, const char* name) {
    const std::optional<std::size_t> place = place_of(parameters, name);
    return on_card + (place ? 2 * (bin.x[*place] - request.card[*place]) : 0);
  };
  const auto w_weights = w.weights(offset(request.offset.w, "wint"));
  const auto l_weights = l.weights(offset(request.offset.l, "lint"));

  for (const BinnedParameter& one : binned) bin.x[one.own] = 0;
  for (const std::size_t i : {0, 1}) {
    for (const std::size_t j : {0, 1}) {
      const auto [w_constant, by_w] = w_weights[i];
      const auto [l_constant, by_l] = l_weights[j];
      const std::array<double, 3> shares{w_constant * by_l, by_w * l_constant, by_w * by_l};
      const Point corner = trends.at({w.edges[i], l.edges[j]}, parameters);
      for (const auto& [own, terms] : binned) {
        bin.x[own] += w_constant * l_constant * corner[own];
        for (std::size_t t = 0; t < shares.size(); ++t) {
          if (const std::optional<std::size_t>& term = terms[t]) bin.x[*term] += shares[t] * corner[own];
        }
      }
    }
  }
  return bin;
}

/// Infinite if the model fails.
double binned_rms(const IvModel& model, const std::vector<SizeBin>& bins, const std::vector<IvPoint>& points,
                  const ErrorMeasure& measure) {
  std::vector<double> currents(points.size());
  for (const SizeBin& bin : bins) {
    const std::vector<std::size_t> indices = points_in(bin.sizes, points);
    if (indices.empty()) continue;
    const std::vector<IvPoint> own = pick(points, indices);
    const Response values = model(own).currents({bin.x}).at(0);
    if (!values) return kUnbounded;
    for (std::size_t k = 0; k < indices.size(); ++k) currents[indices[k]] = (*values)[k];
  }
  return summarise_errors(points, currents, measure).rms;
}

}  // namespace

BinnedFit fit_bins(const IvModel& model, const std::vector<Parameter>& parameters,
                   const std::vector<IvPoint>& points, const IvFitOptions& options,
                   const BinRequest& request) {
  const std::vector<Geometry> sizes = geometries_of(points);
  std::set<double> widths, lengths;
  for (const auto& [w, l] : sizes) {
    widths.insert(w);
    lengths.insert(l);
  }
  const std::vector<BinnedParameter> binned =
      binnable(parameters, request, lengths.size() > 1, widths.size() > 1);
  if (sizes.size() < kFewestBinnedSizes || binned.empty()) return {};
  const double card_rms = binned_rms(model, {{{}, request.card}}, points, options.error);
  if (card_rms < kGoodCardRms) return {};

  const std::optional<SizeTrends> trends =
      fit_size_trends(model, parameters, binned, points, options, request);
  if (!trends || !(trends->rms < kMostBinnedErrorShare * card_rms)) return {};

  std::vector<SizeBin> bins;
  for (const Span& w : spans_of(edges_for(widths))) {
    for (const Span& l : spans_of(edges_for(lengths)))
      bins.push_back(interpolating_bin(w, l, *trends, parameters, binned, request));
  }
  if (!std::isfinite(binned_rms(model, bins, points, options.error))) return {};
  return {std::move(bins), trends->mismatch};
}

}  // namespace cornerkit::extract
