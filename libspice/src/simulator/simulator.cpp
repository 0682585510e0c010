#include "spice/simulator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "plain/benches.hpp"
#include "simulator/final_check.hpp"
#include "simulator/instance_lines.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Values = std::vector<double>;

// Enough to show what kinds of remark a library draws, without burying our own warnings.
constexpr std::size_t kMostNgspiceWarnings = 8;
// A move of a variable, or a share of it, that shows whether it has any effect.
constexpr double kTrialMove = 1e-3;

// The values of all measurements at one point, or why there are none.
struct Measured {
  Response values;
  std::string failure;
  Location failed_at;
};

// Turns the benches' outputs into measurements. `outcome_of` gives the outcome of a bench by its number.
template <class OutcomeOf>
Measured measure_outputs(const BenchPlan& plan, const std::vector<bool>& wanted, OutcomeOf outcome_of) {
  Values all;
  for (std::size_t i = 0; i < plan.entries.size(); ++i) {
    const auto& entry = plan.entries[i];
    if (!wanted.empty() && !wanted[i]) {
      all.resize(all.size() + entry.recipe.results, std::nan(""));
      continue;
    }

    const Outcome& outcome = outcome_of(entry.bench);
    if (outcome.fault) return {{}, plan.benches[entry.bench].label + ": " + outcome.fault.cause, entry.where};
    const Values values = entry.values(outcome.outputs);
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
      return {{}, entry.name + ": the result is not a finite number", entry.where};
    }
    all.insert(all.end(), values.begin(), values.end());
  }
  return {std::move(all)};
}

Measured measure_outputs(const BenchPlan& plan, const std::vector<Outcome>& by_bench) {
  return measure_outputs(plan, {}, [&](std::size_t bench) -> const Outcome& { return by_bench[bench]; });
}

template <class Warnings>
bool says_unknown(const Warnings& warnings, const std::string& parameter) {
  const std::string remark = "unrecognized parameter (" + parameter + ")";
  return std::ranges::any_of(warnings,
                             [&](const auto& warning) { return warning.find(remark) != std::string::npos; });
}

VariedLibrary adapted(VariedLibrary varied, const SimulatorOptions& options) {
  for (const std::string& warning : adapt_library(varied.library, options.ngspice)) {
    if (options.warn) options.warn(warning);
  }
  return varied;
}

}  // namespace

class Simulator::State {
 public:
  State(VariedLibrary varied, const std::vector<Measurement>& measurements, SimulatorOptions options,
        const Library* source)
      : library(adapted(std::move(varied), options)),
        options_(std::move(options)),
        top_(library.library.statements),
        plan_(plan_benches(top_, Scaling(library.library), measurements)),
        decks_(library, top_),
        runner_(options_),
        paths_(options_, plan_, decks_, runner_),
        check_(options_, library, plan_, decks_, runner_, paths_) {
    paths_.take_hints(library.nominal);
    nominal_warnings_ = runner_.take_warnings();
    check_recognised();
    pass_on_warnings("", nominal_warnings_);

    measure_nominal(source);
    if (options_.check_nominal) paths_.warn_of_other_bins(library);
    check_instance_lines(library, measurements, decks_, runner_, options_.warn);
  }

  std::vector<Response> evaluate(const std::vector<Point>& points, const std::vector<bool>& wanted) {
    std::vector<std::size_t> benches;
    for (std::size_t i = 0; i < plan_.entries.size(); ++i) {
      if (wanted.empty() || wanted.at(i)) benches.push_back(plan_.entries[i].bench);
    }
    return respond(points, wanted, [&] { return paths_.run(benches, points); });
  }

  std::vector<Response> evaluate_samples(const std::vector<Point>& points) {
    return respond(points, {}, [&] { return paths_.run_samples(points); });
  }

  std::vector<Values> measure_sections(const std::string& text, const std::string& file_name,
                                       const std::vector<std::string>& sections) {
    std::vector<std::string> labels;
    labels.reserve(sections.size());
    for (const auto& section : sections)
      labels.push_back(fmt::format("section {} of {}", section, file_name));
    return measure(labels, [&] { return check_.load_sections(text, file_name, sections); });
  }

  std::vector<Values> measure_points(const std::vector<Point>& points) {
    return measure({points.size(), "a fresh load of the library"},
                   [&] { return check_.load_points(points); });
  }

  PlainDecks plain_decks(const std::vector<PrintedAs>& printed) const {
    return {plain_benches(plan_, decks_, paths_.routed(paths_.all_benches()), printed), options_.ngspice};
  }

  FinalCheck& check() { return check_; }

  SimulatorCounts counts() const {
    SimulatorCounts result = counts_;
    result.bench_runs = runner_.bench_runs();
    result.replaced_workers = runner_.workers_lost();
    result.direct_benches = paths_.count_on(Path::Direct);
    result.reduced_benches = paths_.count_on(Path::Reduced);
    result.full_benches = paths_.count_on(Path::Full);
    result.joint_benches = paths_.count_joint();
    return result;
  }

  bool ignores(const std::string& parameter) const { return says_unknown(nominal_warnings_, parameter); }

  const VariedLibrary library;
  Values nominal;
  std::vector<std::string> failures;

 private:
  // `run` gives the outcomes of the benches at the points.
  template <class Run>
  std::vector<Response> respond(const std::vector<Point>& points, const std::vector<bool>& wanted, Run run) {
    for (const Point& point : points) {
      if (point.size() != library.symbols.size())
        throw SimulationError("a point has the wrong number of values");
    }
    const std::vector<BenchOutcomes> outcomes = run();

    std::vector<Response> responses(points.size());
    failures.assign(points.size(), {});
    for (std::size_t i = 0; i < points.size(); ++i) {
      Measured measured = measure_outputs(
          plan_, wanted, [&](std::size_t bench) -> const Outcome& { return outcomes[bench][i]; });
      responses[i] = std::move(measured.values);
      failures[i] = std::move(measured.failure);
      counts_.failed_points += responses[i] ? 0 : 1;
    }
    counts_.points += points.size();
    return responses;
  }

  // The values after each of the fresh loads that `load` makes. A failure is named by the load's label.
  template <class Load>
  std::vector<Values> measure(const std::vector<std::string>& labels, Load load) {
    // Trial points may stray where no released one does, so their warnings are not the user's concern.
    runner_.take_warnings();

    std::vector<Values> values;
    for (const auto& outcomes : load()) {
      Measured measured = measure_outputs(plan_, outcomes);
      if (!measured.values) throw SimulationError(labels[values.size()] + ": " + measured.failure);
      values.push_back(std::move(*measured.values));
    }
    pass_on_warnings("away from the nominal, ", runner_.take_warnings());
    return values;
  }

  // With the hints in place, as at every later point, so that differences from the nominal are smooth.
  void measure_nominal(const Library* source) {
    std::vector<Outcome> outcomes;
    for (const auto& bench : paths_.run(paths_.all_benches(), {library.nominal}))
      outcomes.push_back(bench[0]);
    if (options_.check_nominal) check_.check_nominal(source, outcomes);

    Measured measured = measure_outputs(plan_, outcomes);
    if (!measured.values) throw InputError(measured.failed_at, measured.failure);
    nominal = std::move(*measured.values);
    failures.assign(1, {});
    counts_.points = 1;
  }

  // ngspice only warns of a card parameter that its model does not have.
  void check_recognised() {
    for (std::size_t j = 0; j < library.variations.size(); ++j) {
      const Variation& variation = library.variations[j];
      if (variation.kind == Variation::Kind::Param || !is_ignored(j)) continue;
      throw InputError(variation.where,
                       fmt::format("ngspice's model has no parameter '{}', so varying it would "
                                   "change nothing",
                                   variation.target));
    }
  }

  // The warning may be about another card of the same bench, so the variable is also tried.
  bool is_ignored(std::size_t variable) {
    std::vector<std::size_t> readers;
    bool has_warning = false;
    for (const std::size_t bench : paths_.all_benches()) {
      const Route& route = paths_.route(bench);
      if (std::ranges::count(route.variables, variable) == 0) continue;
      readers.push_back(bench);
      has_warning = has_warning || says_unknown(route.warnings, library.variations[variable].target);
    }
    if (!has_warning) return false;

    Point moved = library.nominal;
    moved[variable] = moved[variable] == 0 ? kTrialMove : moved[variable] * (1 + kTrialMove);
    const auto outcomes = paths_.run(readers, {library.nominal, moved});
    runner_.take_warnings();
    return std::ranges::all_of(
        readers, [&](std::size_t bench) { return outcomes[bench][0].outputs == outcomes[bench][1].outputs; });
  }

  void pass_on_warnings(const std::string& place, const std::vector<std::string>& warnings) {
    for (const auto& warning : warnings) {
      // The same remark comes again with other numbers at each point, so only its letters are compared,
      // less the e of exponents.
      std::string gist = warning;
      std::erase_if(gist, [](char c) { return !is_letter(c) || c == 'e'; });
      const bool is_new =
          ngspice_warnings_.size() < kMostNgspiceWarnings && ngspice_warnings_.insert(gist).second;
      if (is_new && options_.warn) options_.warn(place + "ngspice says: " + warning);
    }
  }

  SimulatorOptions options_;
  Scope top_;
  BenchPlan plan_;
  DeckMaker decks_;
  Runner runner_;
  BenchPaths paths_;
  FinalCheck check_;
  SimulatorCounts counts_;
  std::vector<std::string> nominal_warnings_;
  std::set<std::string> ngspice_warnings_;
};

void check_measurements(const VariedLibrary& library, const std::vector<Measurement>& measurements) {
  const Scope top(library.library.statements);
  DeckMaker decks(library, top);
  for (const Bench& bench : plan_benches(top, Scaling(library.library), measurements).benches) {
    decks.fastest_route(bench, true);
  }
}

Simulator::Simulator(VariedLibrary library, const std::vector<Measurement>& measurements,
                     SimulatorOptions options)
    : state_(std::make_unique<State>(std::move(library), measurements, std::move(options), nullptr)) {}

Simulator::Simulator(const Library& source, std::vector<Variation> variations,
                     const std::vector<Measurement>& measurements, SimulatorOptions options)
    : state_(std::make_unique<State>(vary(source, std::move(variations)), measurements, std::move(options),
                                     &source)) {}

Simulator::~Simulator() = default;

const VariedLibrary& Simulator::library() const {
  return state_->library;
}

const std::vector<double>& Simulator::nominal() const {
  return state_->nominal;
}

std::vector<Response> Simulator::evaluate(const std::vector<Point>& points, const std::vector<bool>& wanted) {
  return state_->evaluate(points, wanted);
}

std::vector<Response> Simulator::evaluate_samples(const std::vector<Point>& points) {
  return state_->evaluate_samples(points);
}

BatchFunction Simulator::batch_function() {
  return [state = state_.get()](const std::vector<Point>& points) { return state->evaluate(points, {}); };
}

const std::vector<std::string>& Simulator::failures() const {
  return state_->failures;
}

std::vector<std::vector<double>> Simulator::measure_sections(const std::string& text,
                                                             const std::string& file_name,
                                                             const std::vector<std::string>& sections) {
  for (const auto& section : sections) {
    if (!is_identifier(section) || file_name.find_first_of("/ '\n") != std::string::npos) {
      throw InputError({}, fmt::format("ngspice cannot load section '{}' of '{}'", section, file_name));
    }
  }
  return state_->measure_sections(text, file_name, sections);
}

bool Simulator::confirm(const std::vector<Point>& points, const std::vector<std::vector<double>>& fresh) {
  return state_->check().confirm(points, fresh);
}

bool Simulator::confirm(const std::vector<Point>& points) {
  return confirm(points, state_->measure_points(points));
}

void Simulator::require_as_source(const std::vector<double>& values, const std::string& section) const {
  state_->check().require_as_source(values, section);
}

PlainDecks Simulator::plain_decks(const std::vector<PrintedAs>& printed) const {
  return state_->plain_decks(printed);
}

bool Simulator::ignores(const std::string& card_parameter) const {
  return state_->ignores(card_parameter);
}

SimulatorCounts Simulator::counts() const {
  return state_->counts();
}

}  // namespace cornerkit::spice
