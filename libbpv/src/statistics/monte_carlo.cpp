#include "bpv/monte_carlo.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <utility>

#include "statistics/spice_names.hpp"

namespace cornerkit::bpv {
namespace {

/// The samples that are kept for plots, and their values over all PCMs. These bound the memory of a run.
constexpr std::size_t kMostShown = 20'000;
constexpr std::size_t kMostShownValues = 2'000'000;
constexpr std::size_t kMostFailuresListed = 20;
/// The length of the samplers' sequences.
constexpr std::uint64_t kMostMonteCarloRuns = std::uint64_t{1} << 32;

/// Large batches keep the workers busy; short ones lose little when a run is killed. The size follows the
/// clock, which is safe because no result depends on its batch.
class BatchSize {
 public:
  std::uint64_t next() {
    started_ = std::chrono::steady_clock::now();
    return size_;
  }
  void finish() {
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started_;
    if (taken.count() >= kLongEnough) return;
    size_ = std::min(size_ * (taken.count() < kFarTooShort ? 4 : 2), kLargest);
  }

 private:
  static constexpr std::uint64_t kFirst = 128;
  static constexpr std::uint64_t kLargest = 8192;
  // Seconds for a batch.
  static constexpr double kLongEnough = 0.5;
  static constexpr double kFarTooShort = 0.1;

  std::uint64_t size_ = kFirst;
  std::chrono::steady_clock::time_point started_;
};

class MonteCarloRun {
 public:
  MonteCarloRun(const MonteCarloBench& bench, const MonteCarloOptions& options, Observer& observer)
      : bench_(bench),
        observer_(observer),
        shape_(bench.shape ? *bench.shape : normal_shape(bench.covariance)),
        sampler_(options.sampling, shape_.factor.columns() + bench.local_sigmas.size(), options.runs,
                 options.seed) {
    const std::size_t pcms = bench.pcms.size();
    summary_.options = options;
    summary_.moments = RunningMoments(pcms);
    summary_.shown.resize(pcms);
    summary_.below.resize(pcms);
    summary_.above.resize(pcms);
    summary_.lowest.assign(pcms, {std::numeric_limits<double>::infinity()});
    summary_.highest.assign(pcms, {-std::numeric_limits<double>::infinity()});
  }

  MonteCarloSummary run(SampleLog* log) {
    if (log != nullptr) resume(*log);

    const std::uint64_t runs = summary_.options.runs;
    spice::Progress progress(observer_, "Monte Carlo", runs);
    for (BatchSize size; done_ < runs; size.finish()) {
      simulate_batch(std::min(size.next(), runs - done_), log);
      progress.update(done_);
    }

    explain_resumed_failures();
    return std::move(summary_);
  }

 private:
  spice::Point moves(std::uint64_t index) const {
    Vector draws = sampler_(index);
    const Vector local(draws.end() - static_cast<std::ptrdiff_t>(bench_.local_sigmas.size()), draws.end());
    draws.resize(draws.size() - local.size());

    spice::Point point = shape_.moves(std::move(draws));
    for (std::size_t j = 0; j < point.size(); ++j) point[j] += bench_.centre[j];
    for (std::size_t k = 0; k < local.size(); ++k) point.push_back(bench_.local_sigmas[k] * local[k]);
    return point;
  }

  Sample sample_at(std::uint64_t index, spice::Point point) const {
    for (std::size_t j = 0; j < bench_.parameters.size(); ++j)
      point[j] = bench_.parameters[j].value_at(point[j]);
    return {.number = index + 1, .parameters = std::move(point)};
  }

  /// A sample depends on its number alone, so counting the old ones leaves the state that their run had.
  void resume(SampleLog& log) {
    while (done_ < summary_.options.runs) {
      Sample sample = sample_at(done_, moves(done_));
      if (!log.recall(sample)) break;
      if (sample.pcms && sample.pcms->size() != bench_.pcms.size()) {
        throw InputError({}, fmt::format("the recalled sample {} is of other PCMs", sample.number));
      }
      count(sample.pcms, "");
    }

    summary_.resumed = done_;
    if (done_ > 0)
      observer_.inform(fmt::format("resuming after sample {} of {}", done_, summary_.options.runs));
  }

  void simulate_batch(std::uint64_t size, SampleLog* log) {
    std::vector<spice::Point> points(size);
    for (std::size_t k = 0; k < points.size(); ++k) points[k] = moves(done_ + k);
    const std::vector<spice::Response> responses = bench_.simulate(points);
    const std::vector<std::string> reasons = bench_.failures ? bench_.failures() : std::vector<std::string>();

    std::vector<Sample> samples;
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (log != nullptr) {
        samples.push_back(sample_at(done_, std::move(points[k])));
        samples.back().pcms = responses[k];
      }
      count(responses[k], k < reasons.size() ? reasons[k] : "");
    }
    if (log != nullptr) log->append(samples);
  }

  void count_failure(const std::string& reason) {
    if (++summary_.failed <= kMostFailuresListed) summary_.first_failures.push_back({done_, reason});
  }

  void count(const spice::Response& response, const std::string& reason) {
    ++done_;
    if (!response) return count_failure(reason);

    const std::vector<Pcm>& pcms = bench_.pcms;
    Vector linear(pcms.size());
    for (std::size_t i = 0; i < pcms.size(); ++i) {
      linear[i] = pcms[i].to_linear((*response)[i]);
      if (!std::isfinite(linear[i])) return count_failure(pcms[i].name + " has no finite value");
      if (pcms[i].logarithmic && pcms[i].negative == ((*response)[i] > 0)) {
        return count_failure(pcms[i].name + " is logarithmic, but has changed its sign");
      }
    }

    const bool is_shown = summary_.moments.count() < std::min(kMostShown, kMostShownValues / pcms.size());
    summary_.moments.add(linear);
    bool passes = true;
    for (std::size_t i = 0; i < pcms.size(); ++i) {
      const bool below = pcms[i].lsl && (*response)[i] < *pcms[i].lsl;
      const bool above = pcms[i].usl && (*response)[i] > *pcms[i].usl;
      summary_.below[i] += below ? 1 : 0;
      summary_.above[i] += above ? 1 : 0;
      passes = passes && !below && !above;
      if (is_shown) summary_.shown[i].push_back(linear[i]);
      if (linear[i] < summary_.lowest[i].value) summary_.lowest[i] = {linear[i], moves(done_ - 1)};
      if (linear[i] > summary_.highest[i].value) summary_.highest[i] = {linear[i], moves(done_ - 1)};
    }
    summary_.passed += passes ? 1 : 0;
  }

  /// The log holds no reasons, so the few that are listed are simulated again.
  void explain_resumed_failures() {
    for (FailedSample& failure : summary_.first_failures) {
      if (failure.reason.empty() && bench_.failures &&
          !bench_.simulate({moves(failure.sample - 1)}).front()) {
        failure.reason = bench_.failures().front();
      }
      if (failure.reason.empty()) failure.reason = "the simulation failed";
    }
  }

  const MonteCarloBench& bench_;
  Observer& observer_;
  Shape shape_;
  NormalSampler sampler_;
  std::uint64_t done_ = 0;
  MonteCarloSummary summary_;
};

}  // namespace

void check_options(const MonteCarloOptions& options) {
  if (options.runs == 0 || options.runs > kMostMonteCarloRuns) {
    throw InputError({}, fmt::format("a Monte Carlo run has from 1 to {} samples", kMostMonteCarloRuns));
  }
  if (!(options.max_failed >= 0 && options.max_failed <= 1)) {
    throw InputError({}, "max_failed must be from 0 to 1");
  }
}

double MonteCarloSummary::yield() const {
  return static_cast<double>(passed) / static_cast<double>(options.runs);
}

Interval MonteCarloSummary::yield_interval() const {
  return {proportion_interval(passed, options.runs).low,
          proportion_interval(passed + failed, options.runs).high};
}

MonteCarloBench bench_of(PcmModel& model, spice::Point centre, Matrix covariance) {
  return {model.parameters(),
          model.pcms(),
          std::move(centre),
          std::move(covariance),
          [&model](const std::vector<spice::Point>& moves) { return model.evaluate_samples(moves); },
          [&model] { return model.simulator().failures(); }};
}

MonteCarloSummary run_monte_carlo(const MonteCarloBench& bench, const MonteCarloOptions& options,
                                  Observer& observer, SampleLog* log) {
  check_options(options);
  const std::size_t size = bench.parameters.size();
  if (bench.pcms.empty() || !bench.simulate || bench.centre.size() != size ||
      bench.covariance.rows() != size || bench.covariance.columns() != size) {
    throw InputError(
        {}, "a Monte Carlo bench needs PCMs, a simulator, and a centre and a covariance for its parameters");
  }
  return MonteCarloRun(bench, options, observer).run(log);
}

spice::Verdict judge_monte_carlo(const MonteCarloSummary& summary, Observer& observer) {
  spice::Verdict verdict;
  if (summary.failed == 0) return verdict;

  const MonteCarloOptions& options = summary.options;
  const FailedSample& first = summary.first_failures.front();
  const std::string message =
      fmt::format("{} of {} samples failed to simulate, and are missing from the statistics; sample {}: {}",
                  summary.failed, options.runs, first.sample, first.reason);
  if (static_cast<double>(summary.failed) > options.max_failed * static_cast<double>(options.runs)) {
    verdict.fail(message);
  } else {
    observer.warn(message);
  }
  return verdict;
}

}  // namespace cornerkit::bpv
