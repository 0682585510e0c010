// Fits a library that has been read to the ngspice that will simulate it.
#include <fmt/core.h>

#include <algorithm>

#include "spice/library.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;

template <class Visit>
void for_each_statement(std::vector<Statement>& statements, const Visit& visit) {
  for (Statement& statement : statements) {
    visit(statement);
    for_each_statement(statement.body, visit);
  }
}

// Collects the numbers whose suffix depends on the simulator. `a` is atto from ngspice 40 and no scale at all
// before. `x` is mega in HSPICE, and no scale in any ngspice.
class DoubtfulNumbers {
 public:
  explicit DoubtfulNumbers(bool is_atto) : is_atto_(is_atto) {}

  // Where `a` is atto, each such number becomes one that reads the same everywhere.
  void settle(std::string& expression, const Location& where) {
    if (expression.find_first_of("ax") == std::string::npos || expression.starts_with('"')) return;
    const auto is_in_name = [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == '.'; };
    for (std::size_t at = 0; at < expression.size();) {
      std::size_t length = number_length(std::string_view(expression).substr(at));
      const std::string number = expression.substr(at, length);
      // The rest of a name, such as that of a node "1a_2".
      while (at + length < expression.size() && is_in_name(expression[at + length])) ++length;

      const std::size_t suffix = number.find_first_not_of("0123456789.e+-");
      const bool is_node = at > 1 && expression.compare(at - 2, 2, "v(") == 0;
      const char letter =
          length == number.size() && suffix != std::string::npos && !is_node ? number[suffix] : ' ';
      if (letter == 'a' || letter == 'x') {
        const bool scales = letter == 'a' && is_atto_;
        const auto value = parse_number(number.substr(0, suffix + (scales ? 1 : 0)), NumberSyntax::Job);
        if (value && *value != 0) (letter == 'a' ? atto_ : mega_).note(number, *value, where);
        if (value && scales) {
          expression.replace(at, length, format_number(*value));
          length = format_number(*value).size();
        }
      }
      at += std::max<std::size_t>(length, 1);
    }
  }

  std::vector<std::string> warnings(const std::string& version) const {
    std::vector<std::string> lines;
    for (const auto& [found, rule] : {std::pair{&atto_, "a is atto from version 40, and no scale before"},
                                      std::pair{&mega_, "x is mega only in HSPICE, so write meg"}}) {
      if (found->count == 0) continue;
      lines.push_back(
          fmt::format("{} in ngspice {}{}: the suffix {}", found->first, version,
                      found->count > 1 ? fmt::format(" (one of {} such numbers)", found->count) : "", rule));
    }
    return lines;
  }

 private:
  struct Found {
    std::size_t count = 0;
    std::string first;

    void note(const std::string& number, double value, const Location& where) {
      if (count++ == 0) first = fmt::format("{}: {} is {}", where.str(), number, format_number(value));
    }
  };

  bool is_atto_;
  Found atto_, mega_;
};

// An element's value stands among its words, after two nodes.
void settle_numbers(Statement& statement, DoubtfulNumbers& numbers) {
  for (auto& [name, value] : statement.assignments) {
    if (name != "mfg" && name != "version") numbers.settle(value, statement.where);
  }
  if (statement.kind != Kind::Element) return;
  const bool has_value = std::string_view("rclvi").find(statement.name[0]) != std::string_view::npos;
  for (std::size_t i = 2; i < statement.words.size(); ++i) {
    std::string& word = statement.words[i];
    if (has_value || word.starts_with('{') || word.starts_with('\'')) numbers.settle(word, statement.where);
  }
}

// The mode is set outside the library, so a simulator that reads an export would not know of its rule for
// bins.
void state_bins_per_finger(Library& library) {
  bool has_bins = false;
  bool has_flag = false;
  for_each_statement(library.statements, [&](const Statement& statement) {
    has_bins = has_bins || (statement.kind == Kind::Model && card_family(statement.name) != statement.name);
    has_flag = has_flag || (statement.kind == Kind::Option && statement.find("wnflag") != nullptr);
  });
  if (has_bins && !has_flag)
    library.statements.push_back({.kind = Kind::Option, .assignments = {{"wnflag", "1"}}});
}

}  // namespace

std::vector<std::string> adapt_library(Library& library, const NgspiceSetup& setup) {
  const bool is_first_time = library.ngspice.version.empty();
  library.ngspice = probe_ngspice(setup);
  library.compatibility = setup.compatibility;

  std::map<std::string, std::shared_ptr<const OsdiModule>> modules;
  for (const OsdiModule& loaded : library.ngspice.modules)
    modules.try_emplace(loaded.name, std::make_shared<OsdiModule>(loaded));
  DoubtfulNumbers numbers(library.ngspice.reads_atto);
  for_each_statement(library.statements, [&](Statement& statement) {
    if (is_first_time) settle_numbers(statement, numbers);
    if (statement.kind != Kind::Model) return;
    const auto found = modules.find(statement.words.at(0));
    statement.osdi = found != modules.end() ? found->second : nullptr;
  });
  if (Mode(setup.compatibility).bins_per_finger()) state_bins_per_finger(library);

  return numbers.warnings(library.ngspice.version);
}

std::vector<std::string> simulator_requirements(const Library& library) {
  std::vector<std::string> lines;
  if (!library.compatibility.empty() && library.compatibility != "none") {
    lines.push_back(
        fmt::format("Simulate with `set ngbehavior={}` in .spiceinit, the mode in which this was made.",
                    library.compatibility));
  }
  if (!Mode(library.compatibility).has_sections())
    lines.emplace_back("That mode has no sections: .include the file that has the section in its name.");
  std::vector<std::string> names;
  for (const OsdiModule& loaded : library.ngspice.modules) names.push_back(loaded.name);
  if (!names.empty())
    lines.push_back("Load the compiled Verilog-A with `osdi FILE` in .spiceinit: " + join(names, ", ") + '.');
  return lines;
}

}  // namespace cornerkit::spice
