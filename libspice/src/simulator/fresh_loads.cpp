#include "simulator/fresh_loads.hpp"

#include <algorithm>
#include <memory>
#include <optional>

#include "netlist/reached_lines.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

// Each deck may hold the whole library. More at a time keep the workers busy, and cost memory.
constexpr std::size_t kFreshDecksPerWorker = 4;
// About as many loads as a device takes when each of its analyses needs one.
constexpr double kLoadsOfChangingCircuit = 10;

// Benches that share one load.
struct FreshJob {
  std::size_t load = 0;
  std::vector<std::size_t> benches;
  bool cuts_bins = false;
};

class FreshRun {
 public:
  FreshRun(Runner& runner, const DeckMaker& decks, const FreshLibrary& library,
           const std::vector<FreshLoad>& loads, const std::vector<RoutedBench>& benches)
      : runner_(runner),
        decks_(decks),
        library_(library),
        loads_(loads),
        benches_(benches),
        outcomes_(loads.size(), std::vector<Outcome>(benches.size())) {
    if (!library.whole) lines_.emplace(library.text);
    for (const auto& group : decks.share_decks(benches)) {
      const bool cuts_bins = lines_ && benches[group[0]].route->flat.cards;
      for (std::size_t load = 0; load < loads.size(); ++load) jobs_.push_back({load, group, cuts_bins});
    }
  }

  std::vector<std::vector<Outcome>> run() {
    // A job that goes wrong adds others to the list.
    for (std::size_t next = 0; next < jobs_.size();) {
      std::vector<Task> tasks;
      while (next + tasks.size() < jobs_.size() && tasks.size() < kFreshDecksPerWorker * runner_.workers())
        tasks.push_back(task_for(jobs_[next + tasks.size()]));
      for (const TaskResult& result : runner_.run_tasks(tasks)) collect(FreshJob(jobs_[next++]), result);
    }
    return std::move(outcomes_);
  }

 private:
  Task task_for(const FreshJob& job) {
    std::vector<RoutedBench> group;
    CardNames bins;
    for (const std::size_t number : job.benches) {
      const Route& route = *group.emplace_back(benches_[number]).route;
      if (!job.cuts_bins) continue;
      for (const Statement* card : *route.flat.cards) bins.insert(card->name);
    }

    auto deck = std::make_shared<Deck>(decks_.shared_deck(group));
    // The loads of one group follow each other, and reach the same lines.
    if (lines_ && (job.benches != last_job_.benches || job.cuts_bins != last_job_.cuts_bins))
      last_lines_ = lines_->reached_by(deck->text, job.cuts_bins ? &bins : nullptr);
    last_job_ = job;
    std::string text(lines_ ? std::string_view(last_lines_) : library_.text);
    if (library_.file_name.empty()) {
      deck->text.insert(0, text);
    } else {
      deck->file_name = library_.file_name;
      deck->file_text = std::move(text);
    }
    deck->text.insert(0, loads_[job.load].opening);
    deck->seed = loads_[job.load].seed;

    const double loads = group[0].route->reuse == Reuse::Never ? kLoadsOfChangingCircuit : 1;
    return {
        .deck = std::move(deck), .points = {{}}, .fresh = true, .time_limit = loads * runner_.time_limit()};
  }

  void collect(const FreshJob& job, const TaskResult& result) {
    const Outcome& outcome = result.outcomes[0];
    const bool chose_cut_bin = std::ranges::any_of(result.warnings, [](const std::string& warning) {
      return warning.find(kCutBinMarker) != std::string::npos;
    });
    if (job.cuts_bins && (outcome.fault || chose_cut_bin))
      return jobs_.push_back({job.load, job.benches, false});

    // One device can fail the analysis for all in its deck, so each is run alone to find which.
    if (outcome.fault && job.benches.size() > 1) {
      for (const std::size_t number : job.benches) jobs_.push_back({job.load, {number}, false});
      return;
    }

    runner_.hear(result.warnings);
    auto next = outcome.outputs.begin();
    for (const std::size_t number : job.benches) {
      Outcome& own = outcomes_[job.load][number];
      own.fault = outcome.fault;
      if (outcome.fault) continue;
      const auto first = next;
      next += static_cast<long>(benches_[number].bench->outputs());
      own.outputs.assign(first, next);
    }
  }

  Runner& runner_;
  const DeckMaker& decks_;
  const FreshLibrary& library_;
  const std::vector<FreshLoad>& loads_;
  const std::vector<RoutedBench>& benches_;
  std::optional<LibraryLines> lines_;
  std::vector<FreshJob> jobs_;
  FreshJob last_job_{};
  std::string last_lines_;
  std::vector<std::vector<Outcome>> outcomes_;
};

}  // namespace

std::vector<std::vector<Outcome>> run_fresh(Runner& runner, const DeckMaker& decks,
                                            const FreshLibrary& library, const std::vector<FreshLoad>& loads,
                                            const std::vector<RoutedBench>& benches) {
  return FreshRun(runner, decks, library, loads, benches).run();
}

FreshLoad load_at(const VariedLibrary& library, const Point& point) {
  const Statement params{.kind = Statement::Kind::Param, .assignments = library.assignments(point)};
  return {point.empty() ? "" : write_statements({params})};
}

}  // namespace cornerkit::spice
