#include "extract/compile.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compile/netlists.hpp"
#include "compile/steps.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "spice/writer.hpp"

namespace cornerkit::extract {
namespace {

std::string describe_conditions(const std::vector<IvPoint>& points) {
  const auto span = [&](double IvPoint::*condition) {
    const auto [least, most] = std::ranges::minmax(points, {}, condition);
    return spice::format_engineering(least.*condition) +
           (least.*condition == most.*condition ? "" : " to " + spice::format_engineering(most.*condition));
  };
  return fmt::format("The drain current was fitted at W = {}, L = {} and {} C.", span(&IvPoint::w),
                     span(&IvPoint::l), span(&IvPoint::temperature));
}

std::vector<std::string> fit_comments(const CompilePlan& plan, const Compilation& result) {
  std::vector<std::string> comments{fmt::format("{}: {} fitted to {} by Cornerkit's model-compile.",
                                                plan.name(), plan.target, plan.source)};
  for (const auto& more : {describe_errors(result), describe_parts(result.parts), plan.card.notes})
    comments.insert(comments.end(), more.begin(), more.end());
  if (!plan.points.empty()) comments.push_back(describe_conditions(plan.points));
  if (!result.bins.empty()) comments.push_back(describe_bins(result));
  if (!result.mismatch.empty()) comments.push_back(describe_mismatch(result));
  return comments;
}

std::string usage_lines(const CompilePlan& plan, const spice::Library& library) {
  const spice::DeviceType type = plan.card.card.device.type;
  const spice::Statement* subcircuit = spice::find_subcircuit(library, plan.name());
  const bool verilog_a = std::ranges::any_of(library.statements, [&](const spice::Statement& card) {
    return card.osdi != nullptr && card.name == plan.name();
  });
  const char letter = subcircuit != nullptr ? 'x' : verilog_a ? 'n' : "mmqqdrc"[static_cast<int>(type)];
  const std::string pins = is_mosfet(type)           ? "d g s b"
                           : subcircuit != nullptr   ? spice::join(subcircuit->words, " ")
                           : spice::is_bipolar(type) ? "c b e"
                                                     : "p n";
  std::string line = fmt::format(".lib {} tt\n{}1 {} {}", spice::kLibraryName, letter, pins, plan.name());
  if (!is_mosfet(type)) return line;

  const Geometry size =
      plan.points.empty() ? plan.traces[0].size() : Geometry{plan.points[0].w, plan.points[0].l};
  return fmt::format("{} w={} l={}", line, spice::format_engineering(size.w / library.scale()),
                     spice::format_engineering(size.l / library.scale()));
}

/// The caller may keep a plan for longer than its observer lives.
void forget_observer(CompilePlan& plan) {
  plan.options.on_stage = nullptr;
  plan.card.card.simulator.warn = nullptr;
}

}  // namespace

CompilePlan check_compile_job(const CompileJob& job, spice::Observer& observer) {
  CompilePlan plan = plan_compilation(job, observer);
  // Making the model checks the target's variations against its library.
  const TargetModel model(plan);
  forget_observer(plan);
  return plan;
}

Compilation compile_model(const CompileJob& job, spice::Observer& observer) {
  Compilation result{plan_compilation(job, observer)};
  const CompilePlan& plan = result.plan;
  TargetModel model(plan);

  fit_sizes(model, result, observer);
  predict_holdout(model, result);
  cross_validate(model, result, observer);
  assess_fit(model, result, observer);
  judge_fit(result, observer);
  if (job.comparison) result.comparison = compare_algorithms(*job.comparison, plan, model, observer);

  CardDevice written = plan.card.card;
  written.library = compiled_library(plan, model, result);
  result.library.text =
      spice::write_library(written.library, {{"tt"}}, spice::kLibraryName, fit_comments(plan, result));
  result.usage = usage_lines(plan, written.library);
  if (is_behavioural(plan)) result.verilog_a = verilog_a_module(plan, result);
  verify_written(written, result, observer);

  forget_observer(result.plan);
  return result;
}

}  // namespace cornerkit::extract
