// From the channels of an .mdm file to the voltages, currents and capacitances at the device's terminals.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "extract/screening.hpp"
#include "iv/mdm_wiring.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::app {
namespace {

using extract::kBody;
using extract::kDrain;
using extract::kGate;
using extract::kSource;
using extract::Quantity;
using extract::Terminals;

/// In V. No capacitance can be measured across a junction that is biased further forward.
constexpr double kMostMeteredForwardBias = 1;

Terminals only(std::size_t terminal) {
  return Terminals().set(terminal);
}

class MdmBench {
 public:
  MdmBench(const MdmFile& mdm, const IvReadOptions& options, const BenchLayout& layout)
      : mdm_(mdm),
        options_(options),
        layout_(layout),
        is_mosfet_(spice::is_mosfet(layout.type)),
        wiring_(find_wiring(mdm, layout)) {}

  BenchFile read() {
    file_.header = mdm_.header_end;
    file_.lines = mdm_.lines;
    file_.notes = wiring_.notes;
    read_polarity();
    if (is_mosfet_) untangle_meter();

    for (const MdmChannel& channel : mdm_.channels) {
      if (channel.mode == 'c') read_capacitance(channel);
    }
    is_mosfet_ ? read_mosfet_current() : read_currents();
    if (file_.measured.empty())
      fail(fmt::format("the file holds {}, and none of them can be fitted", describe_contents(mdm_)));
    read_voltages();
    read_limits();

    for (const std::string& name : condition_names()) read_condition(name);
    for (const std::string& name : options_.extra_columns) {
      const MdmChannel* channel = parameter(spice::lower(name));
      file_.extra.push_back(channel != nullptr
                                ? use(*channel)
                                : Column(mdm_.lines.size(), std::numeric_limits<double>::quiet_NaN()));
    }
    for (const MdmChannel& channel : mdm_.channels) {
      if (!used_.contains(&channel)) file_.unused.push_back(channel.name);
    }
    return file_;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw InputError(mdm_.header_end, cause); }

  const Column& use(const MdmChannel& channel) {
    if (channel.missing_at > 0)
      throw InputError({mdm_.header_end.file, channel.missing_at},
                       fmt::format("this block has no column or ICCAP_VAR '{}'", channel.name));
    used_.insert(&channel);
    return channel.values;
  }

  template <class Predicate>
  const MdmChannel* find(Predicate predicate) const {
    const auto found = std::ranges::find_if(mdm_.channels, predicate);
    return found != mdm_.channels.end() ? &*found : nullptr;
  }

  /// The voltage that is forced at a node, or else measured there.
  const MdmChannel* voltage_at(const std::string& node) const {
    return find([&](const MdmChannel& channel) { return channel.mode == 'v' && channel.node == node; });
  }

  const MdmChannel* parameter(const std::string& name) const {
    return find([&](const MdmChannel& channel) {
      return channel.mode == 'p'
                 ? channel.node == name || channel.node.ends_with('/' + name) || channel.name == name
                 : channel.name == name || (name == "frequency" && channel.mode == 'f');
    });
  }

  /// The channel that the job's `columns` gives for one of our names.
  const MdmChannel* mapped(const std::string& ours) const {
    const auto found = layout_.columns.find(ours);
    return found != layout_.columns.end() ? parameter(spice::lower(found->second)) : nullptr;
  }

  Column potential(const std::string& node, std::size_t depth = 0) {
    const MdmChannel* source = is_ground(node) ? nullptr : voltage_at(node);
    if (source == nullptr) return Column(mdm_.lines.size());
    if (depth > mdm_.channels.size())
      fail(fmt::format("the source '{}' is referred to itself, and not to ground", source->name));
    Column values = potential(source->reference, depth + 1);
    std::ranges::transform(values, use(*source), values.begin(), std::plus());
    return values;
  }

  /// An instrument reads its own current, in whatever order the file names the two nodes.
  Terminals sensed_by(const MdmChannel& current) const {
    const Terminals terminals = wiring_.at(is_ground(current.node) ? current.reference : current.node);
    if (terminals.any() || !is_mosfet_) return terminals;
    const char letter = mosfet_terminal_in(current.name);
    return terminals_named({&letter, 1}, layout_.type).value_or(Terminals());
  }

  void read_polarity() {
    const auto type = mdm_.values.find("type");
    if (type == mdm_.values.end()) return;
    const std::string word = spice::lower(type->second.text);
    if (word == "1" || word == "nmos") file_.polarity = extract::Polarity::N;
    if (word == "-1" || word == "pmos") file_.polarity = extract::Polarity::P;
    file_.polarity_at = {mdm_.header_end.file, type->second.line};
  }

  /// Some setups sweep a meter's "drain" through both signs against the gate, with source and body tied to
  /// it.
  void untangle_meter() {
    const MdmChannel* meter = find([](const MdmChannel& channel) { return channel.mode == 'c'; });
    if (meter == nullptr || !layout_.terminals.empty() || wiring_.at(meter->node) != only(kDrain) ||
        wiring_.at(meter->reference) != only(kGate))
      return;
    if (std::ranges::any_of(wiring_.nodes, [](const auto& entry) { return entry.second[kBody]; })) return;
    const auto [least, most] = std::ranges::minmax(potential(meter->node));
    if (std::min(-least, most) <= kMostMeteredForwardBias) return;

    std::erase_if(wiring_.nodes, [](const auto& entry) { return entry.second == only(kSource); });
    wiring_.nodes[meter->node] = ~only(kGate);
    file_.notes.push_back(
        fmt::format("{} sweeps the drain far into forward bias, so source and body are taken as tied to it; "
                    "`terminals` overrules this",
                    meter->name));
  }

  void read_capacitance(const MdmChannel& meter) {
    const Terminals high = wiring_.at(meter.node);
    const Terminals low = is_ground(meter.reference) ? high : wiring_.at(meter.reference);
    if (high.any() && low.any())
      file_.measured.push_back(
          {meter.name, capacitance_between(high | low, layout_.type), low, high, use(meter)});
  }

  /// The drain's current, or else that of a junction in a file whose gate does not move.
  void read_mosfet_current() {
    const auto is_of_body = [](const MdmChannel& channel) { return mosfet_terminal_in(channel.name) == 'b'; };
    const MdmChannel* drain = mapped("id");
    if (drain == nullptr)
      drain = find([&](const MdmChannel& channel) {
        return channel.mode == 'i' && sensed_by(channel) == only(kDrain) && !is_of_body(channel);
      });
    if (drain != nullptr) {
      file_.measured.push_back({"id", Quantity::DrainCurrent, only(kDrain), {}, use(*drain)});
      return;
    }

    const MdmChannel* body = find([&](const MdmChannel& channel) {
      return channel.mode == 'i' && is_of_body(channel) && sensed_by(channel).any();
    });
    const MdmChannel* gate = find([&](const MdmChannel& channel) {
      return channel.mode == 'v' && wiring_.at(channel.node) == only(kGate);
    });
    if (body == nullptr ||
        (gate != nullptr && std::ranges::min(gate->values) != std::ranges::max(gate->values)))
      return;
    Column values = use(*body);
    // What flows into the diffusion flows out of the body.
    if (!sensed_by(*body)[kBody]) std::ranges::transform(values, values.begin(), std::negate());
    file_.measured.push_back({body->name, Quantity::JunctionCurrent, only(kBody), {}, values});
  }

  /// A forced current is fitted like a measured one, at the voltage that it gave.
  void read_currents() {
    std::vector<const MdmChannel*> currents;
    for (const MdmChannel& channel : mdm_.channels) {
      if (channel.mode == 'i' && sensed_by(channel).any()) currents.push_back(&channel);
    }

    // Both ends of a two-terminal device carry one current, so the quieter instrument's is taken.
    const auto noise = [](const MdmChannel* channel) { return extract::estimate_noise(channel->values); };
    if (terminal_letters(layout_.type)[0] == 'p' && !currents.empty())
      currents = {mapped("i") != nullptr ? mapped("i") : std::ranges::min(currents, {}, noise)};
    for (const MdmChannel* channel : currents)
      file_.measured.push_back({channel->name, Quantity::Current, sensed_by(*channel), {}, use(*channel)});
  }

  void read_voltages() {
    const std::string_view letters = terminal_letters(layout_.type);
    Terminals known;
    for (const auto& [node, terminals] : wiring_.nodes) {
      const auto is_here = [&, &label = node](const MdmChannel& channel) {
        return channel.is_input && channel.mode == 'i' && channel.node == label;
      };
      if (const MdmChannel* forced = find(is_here); forced != nullptr && voltage_at(node) == nullptr)
        fail(fmt::format("the current '{}' is forced, and the file lacks the voltage that it gives",
                         forced->name));
      for (std::size_t t = 0; t < letters.size(); ++t) {
        if (terminals[t]) file_.volts[t] = potential(node);
      }
      const auto is_referred = [&, &label = node](const MdmChannel& channel) {
        return channel.mode == 'v' && channel.reference == label;
      };
      if (voltage_at(node) != nullptr || find(is_referred) != nullptr) known |= terminals;
    }

    for (const auto& [name, value] : layout_.constants) {
      if (name[0] != 'v') continue;
      const std::size_t t = name.size() == 2 ? letters.find(name[1]) : std::string_view::npos;
      if (t == std::string_view::npos || known[t])
        fail(
            fmt::format("`constants` gives {}; for an .mdm file it may give only the voltage of a terminal "
                        "that has no source",
                        name));
      file_.volts[t] = Column(mdm_.lines.size(), value);
      known.set(t);
    }
    if (!is_mosfet_) return;

    if (std::ranges::count(file_.measured, Quantity::DrainCurrent, &MeasuredColumn::quantity) > 0) {
      if (!known[kGate]) fail("ICCAP_INPUTS has no voltage at the gate");
      if (!known[kDrain]) fail("ICCAP_INPUTS has no voltage at the drain");
    }
    // A terminal without a source sits where it biases no junction.
    if (!known[kBody]) file_.volts[kBody] = file_.volts[kSource];
    if (!known[kDrain] && !known[kSource]) file_.volts[kDrain] = file_.volts[kSource] = file_.volts[kBody];
  }

  void read_limits() {
    file_.is_limited.resize(mdm_.lines.size());
    for (const MdmChannel& current : mdm_.channels) {
      const Terminals terminals = current.mode == 'i' && !current.is_input ? sensed_by(current) : Terminals();
      const MdmChannel* source = find([&](const MdmChannel& channel) {
        return channel.mode == 'v' && wiring_.at(channel.node) == terminals;
      });
      if (terminals.none() || source == nullptr || source->compliance == 0) continue;

      const bool is_main = terminals[kDrain] || !is_mosfet_;
      file_.states_compliance = file_.states_compliance || is_main;
      const double given = options_.compliance.value_or(source->compliance);
      const double limit = is_main || std::isinf(given) ? given : source->compliance;
      for (std::size_t row = 0; row < mdm_.lines.size(); ++row) {
        if (std::abs(current.values[row]) >= extract::kNearLimit * limit) file_.is_limited[row] = true;
      }
    }
  }

  /// A size or temperature may be swept, or stand in the header.
  void read_condition(const std::string& name) {
    const bool is_given = layout_.constants.contains(name) || (name == "w" && options_.w) ||
                          (name == "l" && options_.l) || (name == "temperature" && options_.temperature);
    if (is_given) return;
    const std::map<std::string, std::string> others{{"w", "width"}, {"l", "length"}, {"temperature", "temp"}};
    std::vector<std::string> keys{"main." + name, name, others.contains(name) ? others.at(name) : name};
    if (layout_.columns.contains(name)) keys = {spice::lower(layout_.columns.at(name))};

    for (const std::string& key : keys) {
      if (const MdmChannel* channel = parameter(key)) {
        file_.conditions[name] = use(*channel);
        return;
      }
    }
    for (const std::string& key : keys) {
      const auto found = mdm_.values.find(key);
      if (found == mdm_.values.end()) continue;
      const auto& [text, line] = found->second;
      const std::optional<double> value = spice::parse_number(text, spice::NumberSyntax::Job);
      if (!value)
        throw InputError({mdm_.header_end.file, line},
                         spice::why_not_a_number(text, spice::NumberSyntax::Job));
      file_.conditions[name] = Column(mdm_.lines.size(), *value);
      return;
    }
  }

  const MdmFile& mdm_;
  const IvReadOptions& options_;
  const BenchLayout& layout_;
  bool is_mosfet_;
  Wiring wiring_;
  BenchFile file_;
  std::set<const MdmChannel*> used_;
};

}  // namespace

BenchFile read_bench_mdm(std::string_view text, const std::string& file, const IvReadOptions& options,
                         const BenchLayout& layout) {
  const MdmFile mdm = parse_mdm(text, file);
  if (mdm.lines.empty()) throw InputError(mdm.header_end, "the file holds no points");
  return MdmBench(mdm, options, layout).read();
}

}  // namespace cornerkit::app
