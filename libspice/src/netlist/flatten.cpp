#include "netlist/flatten.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "netlist/behavioural.hpp"
#include "netlist/branches.hpp"
#include "netlist/statement_parser.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;

// ngspice's BSIM4 checker, which also clamps bad values, skips a card whose name it saw last, so a second
// analysis can differ from the first. It does not remember a name of 512 characters or more. A word that long
// overruns a buffer on an element's line, so the card becomes the one bin of a short name.
const std::string kLongBinNumber = '.' + std::string(512, '0');
const std::set<std::string> kBinEdges{"lmin", "lmax", "wmin", "wmax"};

constexpr double kLeastRealSize = 1e-9;  // Metres.
constexpr int kDeepestInstance = 100;
constexpr int kMostElements = 1'000'000;

bool is_safe_in_command(std::string_view name) {
  return name.size() < 400 &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.") == std::string::npos;
}

bool is_one_of(char letter, std::string_view letters) {
  return letters.find(letter) != std::string_view::npos;
}

struct Instance {
  Frame& frame;
  const Scope& scope;
  std::string path;  // "x1.x2", as ngspice names it; empty at the top.
  std::map<std::string, std::string> pins;
  Location origin;  // The top-level line that leads here.
  int depth = 0;
};

class Flattener {
 public:
  Flattener(const VariedLibrary& library, FlatCircuit& circuit, const std::optional<BinRule>& rule)
      : nominal_(library.nominal),
        rule_(rule ? *rule : bin_rule_of(library.library)),
        mode_is_open_(library.library.compatibility.empty()),
        circuit_(circuit) {}

  void add_globals(const std::vector<Statement>& statements) {
    for (const auto& statement : statements) {
      if (statement.name == ".global") globals_.insert(statement.words.begin(), statement.words.end());
    }
  }

  void expand(Instance instance) {
    const bool at_top = instance.path.empty();
    const auto& body = instance.scope.body;
    const auto counts = decide_branches(instance.frame);
    if (!counts) {
      circuit_.complete = false;
      circuit_.knows_instances = false;
      circuit_.cards.reset();
      return;
    }
    for (std::size_t i = 0; i < body.size(); ++i) {
      if (body[i].kind == Kind::Model) is_idle_[&body[i]] = !(*counts)[i];
    }
    for (std::size_t i = 0; i < body.size(); ++i) {
      const Statement& statement = body[i];
      if (!(*counts)[i]) continue;
      if (at_top) instance.origin = statement.where;
      if (statement.kind == Kind::Element) {
        add_element(statement, instance);
      } else if (statement.kind == Kind::Option || statement.kind == Kind::Other) {
        if (!at_top) refuse_inner_scale(statement);
        copy(statement, instance);
      }
    }
  }

 private:
  struct Card {
    const Statement* source;
    std::vector<Value> values;
    std::string name;
  };

  void refuse_inner_scale(const Statement& statement) const {
    const std::string* scale = statement.find("scale");
    if (scale == nullptr || parse_number(*scale, NumberSyntax::Netlist) == rule_.scale) return;
    throw InputError(statement.where,
                     "ngspice applies this `scale` to every device of a circuit that uses the subcircuit, so "
                     "sizes have no one unit; move the line out of the subcircuit");
  }

  // Keeps the line as it is, but for its quoted expressions.
  void copy(const Statement& statement, const Instance& instance) {
    std::string text = write_statements({statement});
    if (!instance.path.empty()) circuit_.complete = false;
    for (std::size_t open = 0; (open = text.find_first_of("{'", open)) != std::string::npos;) {
      const std::size_t close = text.find(text[open] == '{' ? '}' : '\'', open + 1);
      const std::string quoted = text.substr(open, close + 1 - open);
      const bool is_whole = close != std::string::npos && quoted.find('\n') == std::string::npos;
      const auto value =
          is_whole ? evaluate(bare_expression(lower(quoted)), instance.frame, statement.where).constant()
                   : std::nullopt;
      if (!value || !std::isfinite(*value)) {
        circuit_.complete = false;
        return;
      }
      text.replace(open, quoted.size(), format_number(*value));
    }
    circuit_.text += text;
  }

  Value evaluate(const std::string& text, Frame& frame, const Location& where) {
    const Value value = frame.evaluate(text, where);
    circuit_.random = circuit_.random || value.random;
    return value;
  }

  // The text of `value` at the nominal point. If it varies, `command` becomes a slot.
  std::string place(const Value& value, std::string_view verb, const std::string& element,
                    const std::string& name) {
    if (value.kind == Value::Kind::Opaque) {
      circuit_.complete = false;
      return "0";
    }
    double number = value.number;
    if (!value.constant()) {
      if (!is_safe_in_command(element) || !is_safe_in_command(name)) circuit_.complete = false;
      circuit_.slots.push_back(fmt::format("{} @{}[{}]", verb, element, name));
      circuit_.slot_values.push_back(value);
      number = circuit_.evaluation.program.run(nominal_, {value})[0];
    }
    if (!std::isfinite(number)) circuit_.complete = false;
    return format_number(number);
  }

  std::string node(const std::string& name, const Instance& instance) const {
    if (const auto pin = instance.pins.find(name); pin != instance.pins.end()) return pin->second;
    const bool is_global = name == "0" || name == "gnd" || globals_.contains(name);
    return is_global || instance.path.empty() ? name : instance.path + '.' + name;
  }

  bool touches_global_node(const Statement& element, const Instance& instance) const {
    return std::ranges::any_of(element.words, [&](const std::string& word) {
      return word != "0" && word != "gnd" && globals_.contains(node(word, instance));
    });
  }

  std::string name_of(const Statement& element, const Instance& instance) const {
    if (circuit_.numbers_devices) return fmt::format("{}{}", element.name[0], elements_);
    return instance.path.empty() ? element.name
                                 : fmt::format("{}.{}.{}", element.name[0], instance.path, element.name);
  }

  void add_element(const Statement& element, const Instance& instance) {
    if (++elements_ > kMostElements)
      throw InputError(instance.origin, "the circuit has over a million elements");
    const char letter = element.name[0];
    const auto model = model_word(element, instance.scope);
    if (!model && is_one_of(letter, "xmdqjn")) {
      throw InputError(element.where, fmt::format("'{}' names no model that the library has", element.name));
    }
    if (is_behavioural_passive(element, instance.scope)) {
      check_first_expression(element);
      check_ignored_fields(element, model, instance);
    }
    if (is_one_of(letter, "mjznbgf")) ++circuit_.channels;
    if (!instance.path.empty() && touches_global_node(element, instance)) circuit_.reaches_global_node = true;
    if (letter == 'x') return add_subcircuit(element, instance);
    if (is_one_of(letter, "mdqjnrcl") && element.words.size() >= 2)
      return add_device(element, model, instance);
    // Sources and other elements stay as written, but may still be random.
    for (const auto& assignment : element.assignments)
      evaluate(assignment.value, instance.frame, element.where);
    if (!is_one_of(letter, "vi")) circuit_.complete = false;
    copy(element, instance);
  }

  // ngspice makes a behavioural source of such a resistor or capacitor, from the first expression on its
  // line.
  void check_first_expression(const Statement& element) {
    const std::string key = element.name.substr(0, 1);
    if (element.find(key) == nullptr) return;
    const auto first = std::ranges::find_if(element.assignments, [](const Assignment& assignment) {
      return !parse_number(assignment.value, NumberSyntax::Netlist);
    });
    if (first == element.assignments.end() || first->name == key) return;
    for (const Assignment& assignment : element.assignments) circuit_.read_by_place.insert(&assignment.value);
    circuit_.warnings.insert(fmt::format(
        "{0}: ngspice takes '{1}', the first expression of {2}, as its {4} and ignores '{3}', which an "
        "export's simulator would take; put {3}= first to get the {4} that is meant",
        element.where.str(), first->name, element.name, key, key == "r" ? "resistance" : "capacitance"));
  }

  // Of the rest of that line ngspice keeps tc1, tc2 and m. Other simulators keep it all.
  void check_ignored_fields(const Statement& element, std::optional<std::size_t> model,
                            const Instance& instance) {
    const auto differs = [&](const Statement& holder, const char* key, double idle) {
      const std::string* text = holder.find(key);
      return text != nullptr && instance.frame.evaluate(*text, holder.where).constant() != idle;
    };
    std::vector<std::string> ignored;
    if (differs(element, "scale", 1)) ignored.emplace_back("scale");
    if (differs(element, "tc1", 0) || differs(element, "tc2", 0)) {
      if (element.name[0] == 'c') {
        circuit_.warnings.insert(fmt::format(
            "{}: {} reads a voltage or temper, so ngspice divides it by the factor of its tc1 and tc2, "
            "by which an export's simulator would multiply; write that into its expression",
            element.where.str(), element.name));
      }
      if (differs(element, "dtemp", 0)) ignored.emplace_back("dtemp");
      if (element.find("temp") != nullptr) ignored.emplace_back("temp");
    } else if (model) {
      const Statement& card = *instance.scope.find_cards(element.words[*model])->front();
      for (const char* key : {"tc1", "tc2", "tc1r", "tc2r"}) {
        if (differs(card, key, 0)) ignored.push_back(fmt::format("card's {}", key));
      }
    }
    if (ignored.empty()) return;
    circuit_.warnings.insert(fmt::format(
        "{}: {} reads a voltage or temper, so ngspice ignores its {}, which an export's simulator "
        "would apply; write that into its expression",
        element.where.str(), element.name, join(ignored, " and ")));
  }

  // Some subcircuits take microns and convert them, in a library that sets no scale.
  void check_size(const Statement& element, const std::map<std::string, Value>& values) {
    const auto tiny = [&](const char* key) {
      const auto size = values.contains(key) ? values.at(key).constant() : std::nullopt;
      return size && *size > 0 && *size < kLeastRealSize;
    };
    if (rule_.scale != 1 || !tiny("w") || !tiny("l")) return;
    circuit_.warnings.insert(
        fmt::format("{}: {} is under 1 nm in both w and l. If its subcircuit counts in another unit than "
                    "metres, give the device's w and l under `instance`",
                    element.where.str(), element.name));
  }

  void add_subcircuit(const Statement& element, const Instance& instance) {
    const Scope& scope = *instance.scope.find_subcircuit(element.words.back());
    const auto& pins = scope.owner->words;
    if (pins.size() + 1 != element.words.size()) {
      throw InputError(element.where, fmt::format("subcircuit '{}' has {} pins, not {}", scope.owner->name,
                                                  pins.size(), element.words.size() - 1));
    }
    if (instance.depth == kDeepestInstance) {
      throw InputError(element.where, "subcircuit '" + scope.owner->name + "' contains itself");
    }
    Frame frame(circuit_.evaluation, scope, &instance.frame);
    for (const auto& [name, text] : element.assignments) {
      const Value value = instance.frame.evaluate(text, element.where);
      // ngspice hands a multiplier on to the elements by rules of its own.
      if (name == "m" || !scope.params.contains(name)) circuit_.complete = false;
      if (name == "m" && !scope.params.contains(name)) circuit_.knows_instances = false;
      frame.bind(name, value);
    }
    const std::string path = instance.path.empty() ? element.name : instance.path + '.' + element.name;
    Instance inner{frame, scope, path, {}, instance.origin, instance.depth + 1};
    for (std::size_t i = 0; i < pins.size(); ++i) inner.pins[pins[i]] = node(element.words[i], instance);
    calls_[&frame] = &element;
    expand(std::move(inner));
  }

  void add_device(const Statement& element, std::optional<std::size_t> model, const Instance& instance) {
    const char letter = element.name[0];
    const bool passive = is_one_of(letter, "rcl");
    const std::string name = name_of(element, instance);
    const std::string main_value = letter == 'r'   ? "resistance"
                                   : letter == 'c' ? "capacitance"
                                                   : "inductance";

    std::map<std::string, Value> values;
    std::string assignments;
    for (const auto& [key, text] : element.assignments) {
      const Value value = values[key] = evaluate(text, instance.frame, element.where);
      // A size that varies could change the bin.
      if (letter == 'm' && (key == "w" || key == "l" || key == "nf") && !value.constant())
        circuit_.complete = false;
      const bool is_main = passive && key == std::string(1, letter);
      assignments += fmt::format(" {}={}", key, place(value, "alter", name, is_main ? main_value : key));
    }
    if (!instance.path.empty()) check_size(element, values);
    std::string line = name;
    for (std::size_t i = 0; i < element.words.size(); ++i) {
      const std::string& word = element.words[i];
      line += ' ';
      if (i < (passive ? 2 : *model)) {
        line += node(word, instance);
      } else if (i == model) {
        line += add_card(word, name, values, instance);
      } else {
        const Value value = evaluate(bare_expression(word), instance.frame, element.where);
        if (auto* trace = circuit_.evaluation.trace) trace->back().first = &word;
        line += place(value, "alter", name, passive ? main_value : "area");
      }
    }
    circuit_.text += line + assignments + '\n';
  }

  // Returns the name of the card in the flat netlist.
  std::string add_card(const std::string& model, const std::string& element,
                       const std::map<std::string, Value>& sizes, const Instance& instance) {
    std::vector<const Statement*> bins = *instance.scope.find_cards(model);
    const Statement* first = bins.front();
    std::erase_if(bins, [&](const Statement* card) { return is_idle_[card]; });
    // A card's expressions belong to the instance of the subcircuit that defines it.
    Frame* frame = &instance.frame;
    while (frame->caller() != nullptr && !frame->scope().cards.contains(model)) frame = frame->caller();

    const auto whole = std::ranges::find(bins, model, &Statement::name);
    const Statement* source = whole != bins.end() ? *whole : choose_bin(bins, sizes, *frame, instance.origin);
    if (source == nullptr) {
      circuit_.complete = false;
      circuit_.cards.reset();
      source = first;
    }
    if (circuit_.cards) circuit_.cards->insert(source);
    if (!source->fault.empty()) throw InputError({}, source->fault);
    Card card{source};
    for (const auto& [key, text] : source->assignments) {
      card.values.push_back(is_word(key, text) ? Value{} : evaluate(text, *frame, source->where));
    }
    for (const auto& known : cards_) {
      if (known.source == source && known.values == card.values) return known.name;
    }
    write_card(card, element, sizes.contains("w") && sizes.contains("l"));
    return cards_.emplace_back(std::move(card)).name;
  }

  // Null if only ngspice can tell.
  const Statement* choose_bin(const std::vector<const Statement*>& cards,
                              const std::map<std::string, Value>& sizes, Frame& frame,
                              const Location& origin) {
    const auto stated = [&](const char* key, std::optional<double> fallback = std::nullopt) {
      return sizes.contains(key) ? sizes.at(key).constant() : fallback;
    };
    const BinnedDevice device{stated("w"), stated("l"), stated("nf", 1), stated("wnflag"), calls_[&frame]};
    const Bins bins(cards, frame);
    bins.require_inside(device, rule_, origin);
    const Statement* chosen = bins.choose(device, rule_);

    for (const auto cause : {OtherBin::Cause::Version, OtherBin::Cause::Mode}) {
      if (chosen == nullptr || (cause == OtherBin::Cause::Mode && !mode_is_open_)) continue;
      const Statement* other = bins.choose(device, other_rule(rule_, cause));
      if (other != nullptr && other != chosen) circuit_.other_bins.push_back({cause, chosen, other});
    }
    return chosen;
  }

  static bool is_word(const std::string& key, const std::string& text) {
    return is_word_parameter(key) || text.starts_with('"');
  }

  void write_card(Card& card, const std::string& element, bool has_size) {
    const Statement& source = *card.source;
    const std::string* level = source.find("level");
    const double number = level != nullptr ? parse_number(*level, NumberSyntax::Netlist).value_or(0) : 0;
    const bool is_bsim4 = (number == 14 || number == 54) && !is_osdi_card(source);
    if (is_bsim4 && !has_size) circuit_.complete = false;
    card.name = fmt::format("{}_{}", card_family(source.name), cards_.size());
    std::string line =
        fmt::format(".model {}{} {}{}", card.name, is_bsim4 ? kLongBinNumber : "", join(source.words, " "),
                    is_bsim4 ? " lmin=0 lmax=1e9 wmin=0 wmax=1e9" : "");
    for (std::size_t i = 0; i < card.values.size(); ++i) {
      const auto& [key, text] = source.assignments[i];
      if (is_bsim4 && kBinEdges.contains(key)) continue;
      // Of a key that stands twice the last counts, so the first must not become a slot.
      if (!card.values[i].constant() && source.find(key) != &text) continue;
      // On a card, an instance parameter of a Verilog-A module is only a default, which altermod cannot
      // change.
      const bool is_default =
          source.osdi != nullptr && std::ranges::count(source.osdi->instance_parameters, key) > 0;
      if ((is_default && !card.values[i].constant()) || text.starts_with('{')) circuit_.complete = false;
      line += fmt::format(" {}={}", key,
                          is_word(key, text) ? text : place(card.values[i], "altermod", element, key));
    }
    circuit_.text += line + '\n';
  }

  const Point& nominal_;
  BinRule rule_;
  bool mode_is_open_;  // The job names none, so the designer's may be another.
  FlatCircuit& circuit_;
  std::set<std::string> globals_;
  std::vector<Card> cards_;
  std::map<const Statement*, bool> is_idle_;  // Whether a card stands in a branch of `.if` that is not taken.
  std::map<const Frame*, const Statement*> calls_;  // The X line that made a frame.
  int elements_ = 0;
};

void flatten_into(FlatCircuit& circuit, const VariedLibrary& library, const Scope& top,
                  const std::vector<Statement>& bench, const std::optional<BinRule>& rule = {}) {
  const Mode mode(library.library.compatibility);
  circuit.evaluation.power = mode.hspice ? "^hs" : mode.ltspice ? "^lt" : "^";
  Flattener flattener(library, circuit, rule);
  flattener.add_globals(top.body);
  flattener.add_globals(bench);

  Frame library_frame(circuit.evaluation, top);
  flattener.expand({library_frame, top});
  const Scope bench_scope(bench, &top);
  Frame bench_frame(circuit.evaluation, bench_scope, &library_frame);
  flattener.expand({bench_frame, bench_scope});
}

}  // namespace

FlatCircuit flatten(const VariedLibrary& library, const Scope& top, const std::vector<Statement>& bench,
                    const std::set<std::string>& forced_zero, const std::optional<BinRule>& rule) {
  FlatCircuit circuit;
  circuit.evaluation.symbols = library.symbols;
  circuit.evaluation.forced_zero = forced_zero;
  flatten_into(circuit, library, top, bench, rule);
  return circuit;
}

FlatCircuit flatten_with_numbered_devices(const VariedLibrary& library, const Scope& top,
                                          const std::vector<Statement>& bench) {
  FlatCircuit circuit{.numbers_devices = true};
  circuit.evaluation.symbols = library.symbols;
  flatten_into(circuit, library, top, bench);
  return circuit;
}

std::vector<std::pair<const std::string*, double>> trace_values(
    const VariedLibrary& library, const Scope& top, const std::vector<const std::vector<Statement>*>& benches,
    const Point& point) {
  std::vector<const std::string*> order;
  std::map<const std::string*, double> numbers;  // NaN where there is no one value.
  bool knows_instances = true;
  for (const auto* bench : benches) {
    std::vector<std::pair<const std::string*, Value>> trace;
    FlatCircuit circuit;
    if (!point.empty()) circuit.evaluation.symbols = library.symbols;
    circuit.evaluation.trace = &trace;
    flatten_into(circuit, library, top, *bench);
    knows_instances = knows_instances && circuit.knows_instances;
    std::erase_if(trace, [&](const auto& field) { return circuit.read_by_place.contains(field.first); });

    std::vector<Value> values;
    values.reserve(trace.size());
    for (const auto& [text, value] : trace)
      values.push_back(value.kind == Value::Kind::Opaque ? Value{.number = std::nan("")} : value);
    const std::vector<double> results = circuit.evaluation.program.run(point, values);
    for (std::size_t i = 0; i < trace.size(); ++i) {
      const auto [entry, is_new] = numbers.try_emplace(trace[i].first, results[i]);
      if (is_new) order.push_back(entry->first);
      if (entry->second != results[i]) entry->second = std::nan("");
    }
  }

  // Only the top level has the same values for every instance.
  std::set<const std::string*> top_level;
  for (const Statement& statement : top.body) {
    if (knows_instances || statement.kind == Kind::Subcircuit) continue;
    for (const Assignment& assignment : statement.assignments) top_level.insert(&assignment.value);
  }

  std::vector<std::pair<const std::string*, double>> fields;
  for (const std::string* text : order) {
    if (std::isfinite(numbers[text]) && (knows_instances || top_level.contains(text)))
      fields.emplace_back(text, numbers[text]);
  }
  return fields;
}

std::string without_name_padding(std::string text) {
  constexpr std::string_view kStart = ".0000000000000000000000000000";
  for (std::size_t at = 0; (at = text.find(kStart, at)) != std::string::npos;) {
    text.erase(at, text.find_first_not_of('0', at + 1) - at);
  }
  return text;
}

}  // namespace cornerkit::spice
