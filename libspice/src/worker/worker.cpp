#include "worker/worker.hpp"

#include <fmt/compile.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <fstream>
#include <string_view>

namespace cornerkit::spice {
namespace {

// ngspice has room for the parameters of 100 circuits.
constexpr std::size_t kMostResidents = 64;

// After a bracket the number bypasses ngspice's expression parser, which is slower than the analysis. Each
// further word, such as a closing bracket, would cost a tenth more.
std::string alteration(const std::string& slot, double value) {
  return fmt::format(FMT_COMPILE("{}=[ {}"), slot, value);
}

// An overlap or junction capacitance on the card of a built-in MOSFET. No DC current depends on it.
bool is_mos_capacitance(std::string_view slot) {
  constexpr std::array<std::string_view, 14> kCapacitances{"cgso",  "cgdo",  "cgbo",   "cgsl",  "cgdl",
                                                           "cj",    "cjsw",  "cjswg",  "cjs",   "cjd",
                                                           "cjsws", "cjswd", "cjswgs", "cjswgd"};
  if (!slot.starts_with("altermod @m")) return false;
  slot.remove_suffix(1);
  return std::ranges::count(kCapacitances, slot.substr(slot.rfind('[') + 1)) > 0;
}

std::vector<Probe> aimed_probes(const Deck& deck, const std::vector<double>& point) {
  std::vector<Probe> probes = deck.probes;
  for (std::size_t i = 0; deck.slots.size() + i < point.size(); ++i) {
    const double shift = point[deck.slots.size() + i];
    Probe& probe = probes[i];
    if (shift != 0) probe.hint = std::clamp(probe.hint.value() + shift, probe.low, probe.high);
  }
  return probes;
}

}  // namespace

TaskResult Worker::run(const Task& task) {
  const auto start = std::chrono::steady_clock::now();
  const Deck& deck = *task.deck;
  TaskResult result;
  if (!deck.file_name.empty()) {
    std::ofstream file(deck.file_name, std::ios::binary);
    if (!(file << deck.file_text << std::flush)) {
      return {.outcomes = {{.fault = {Fault::Kind::Lost, "cannot write to the temporary folder"}}}};
    }
  }
  current_.reset();
  // A spent worker leaves the remaining points to its successor.
  for (std::size_t i = 0; i < task.points.size() && !result.worker_spent; ++i) {
    result.outcomes.push_back(test(deck, task.points[i]));
    result.worker_spent = ngspice_.is_spent();
  }
  result.warnings = ngspice_.take_warnings();
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

// A search that finds nothing from its hint is made again over its whole range.
Outcome Worker::test(const Deck& deck, const std::vector<double>& point) {
  std::vector<Probe> probes = aimed_probes(deck, point);
  Outcome outcome = climb(deck, point, probes);
  if (outcome.fault.kind != Fault::Kind::NoAnswer || ngspice_.has_exited() ||
      std::ranges::none_of(probes, &Probe::follows_hint))
    return outcome;

  for (Probe& probe : probes) probe.hint.reset();
  return climb(deck, point, probes);
}

// Tries each set of tolerances in turn, until one converges.
Outcome Worker::climb(const Deck& deck, const std::vector<double>& point, const std::vector<Probe>& probes) {
  for (int rung = deck.first_rung;; ++rung) {
    Outcome outcome = attempt(deck, point, probes, rung, deck.reuse);
    // A circuit that changes may well fail before its analyses can be repeated.
    if (outcome.fault && deck.reuse == Reuse::IfUnchanged && !ngspice_.has_exited()) {
      outcome = attempt(deck, point, probes, rung, Reuse::Never);
      outcome.changes_circuit = !outcome.fault;
    }
    if (ngspice_.has_exited() || outcome.fault.kind != Fault::Kind::Diverged || rung + 1 == kRungs)
      return outcome;
  }
}

Outcome Worker::attempt(const Deck& deck, const std::vector<double>& point, const std::vector<Probe>& probes,
                        int rung, Reuse reuse) {
  const auto load_again = [&] {
    discard_circuit();
    reload(deck, point);
  };

  Outcome outcome{.rung = rung};
  try {
    if (deck.resident && reuse == Reuse::Always) {
      outcome.outputs = alter(deck, point).run(probes, rung);
    } else {
      reload(deck, point);
      Tester tester = reuse == Reuse::Never ? Tester(ngspice_, load_again) : Tester(ngspice_);
      outcome.outputs =
          reuse == Reuse::IfUnchanged ? tester.run_and_repeat(probes, rung) : tester.run(probes, rung);
    }
  } catch (const Fault& fault) {
    outcome.fault = fault;
  }

  // A circuit that has had trouble converging is not used again.
  if (!ngspice_.has_exited() && (ngspice_.take_has_stepped() || outcome.fault || has_visitor_))
    discard_circuit();
  return outcome;
}

void Worker::load(const Deck& deck, const std::string& params) {
  ngspice_.command(fmt::format("setseed {}", deck.seed));
  ngspice_.load(fmt::format("{}{}.temp {}\n", params, deck.text, deck.temperature));
  has_visitor_ = true;
  ngspice_.command(fmt::format("option temp={}", deck.temperature));
}

Tester& Worker::select(const Deck& deck) {
  if (current_) return residents_[*current_].tester;
  const auto found = std::ranges::find_if(residents_, [&](const Resident& resident) {
    return resident.temperature == deck.temperature && resident.text == deck.text &&
           resident.slots == deck.slots;
  });
  if (found != residents_.end()) {
    current_ = found - residents_.begin();
    ngspice_.command(fmt::format("setcirc {}", *current_ + 1));
    return found->tester;
  }
  if (residents_.size() == kMostResidents) {
    current_ = kMostResidents - 1;
    ngspice_.command(fmt::format("setcirc {}", kMostResidents));
    discard_circuit();
  }
  load(deck, "");
  // A model fills in its defaults at the first analysis. That must happen at the nominal values, and not at
  // those of whichever point comes first.
  Tester(ngspice_).rest();
  residents_.insert(residents_.begin(), {deck.text, deck.slots, deck.temperature, Tester(ngspice_)});
  has_visitor_ = false;
  current_ = 0;
  return residents_[0].tester;
}

Tester& Worker::alter(const Deck& deck, const std::vector<double>& point) {
  Tester& tester = select(deck);
  // After an analysis that ends at a time or sweep value above zero, each altermod checks its card, and may
  // refuse one that is half altered.
  if (deck.probes[0].kind == Probe::Kind::Ring || deck.probes[0].kind == Probe::Kind::Netlist) tester.rest();
  std::vector<double>& last = residents_[*current_].slot_values;
  // With a warning, a model may have clamped a value in place.
  const std::size_t warnings = ngspice_.warnings_heard();
  if (std::exchange(residents_[*current_].warnings_heard, warnings) != warnings) last.clear();
  last.resize(deck.slots.size(), std::nan(""));
  const bool is_dc = std::ranges::all_of(deck.probes, &Probe::is_static);
  for (std::size_t i = 0; i < deck.slots.size(); ++i) {
    // Each command costs as much as a bias point, and a finite difference changes one slot of many.
    if (point[i] == last[i] || (is_dc && is_mos_capacitance(deck.slots[i]))) continue;
    ngspice_.command(alteration(deck.slots[i], last[i] = point[i]));
  }
  return tester;
}

void Worker::reload(const Deck& deck, const std::vector<double>& point) {
  if (deck.resident) {
    load(deck, "");
    for (std::size_t i = 0; i < deck.slots.size(); ++i) ngspice_.command(alteration(deck.slots[i], point[i]));
    return;
  }
  std::string params;
  for (std::size_t i = 0; i < deck.slots.size(); ++i)
    params += fmt::format(".param {}={}\n", deck.slots[i], point[i]);
  load(deck, params);
}

void Worker::discard_circuit() {
  if (has_visitor_ || current_) ngspice_.command("remcirc");
  if (current_) residents_.erase(residents_.begin() + static_cast<long>(*current_));
  has_visitor_ = false;
  current_.reset();
}

}  // namespace cornerkit::spice
