#include "netlist/behavioural.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "netlist/expression.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

// Whether `name` stands in `text` as a whole word, with `sign` as the next character that is no space.
bool stands_before(std::string_view text, std::string_view name, char sign) {
  bool found = false;
  for_each_identifier(text, [&](std::string_view word) {
    if (word != name) return;
    const std::size_t next = text.find_first_not_of(" \t", word.end() - text.begin());
    found = found || (next != std::string_view::npos && text[next] == sign);
  });
  return found;
}

// The expression that a name stands for, or null.
const std::string* definition_of(std::string_view name, const Scope& scope) {
  for (const Scope* each = &scope; each != nullptr; each = each->parent) {
    if (const auto param = each->params.find(name); param != each->params.end())
      return &param->second.assignment->value;
    if (const auto function = each->functions.find(name); function != each->functions.end())
      return &function->second->assignments.at(0).value;
  }
  return nullptr;
}

bool changes_during_analysis(const std::string& expression, const Scope& scope) {
  std::set<const std::string*> seen{&expression};
  for (std::vector<const std::string*> pending{&expression}; !pending.empty();) {
    const std::string& text = *pending.back();
    pending.pop_back();
    bool changes = stands_before(text, "v", '(') || stands_before(text, "i", '(');
    for_each_identifier(text, [&](std::string_view name) {
      const std::string* definition = definition_of(name, scope);
      if (definition != nullptr && seen.insert(definition).second) pending.push_back(definition);
      changes = changes || name == "temper" || (definition == nullptr && (name == "time" || name == "hertz"));
    });
    if (changes) return true;
  }
  return false;
}

bool is_passive_line(const Statement& element) {
  return element.kind == Statement::Kind::Element && (element.name[0] == 'r' || element.name[0] == 'c');
}

bool has_coefficient_list(const Statement& element) {
  return is_passive_line(element) && element.find("tc1") != nullptr &&
         stands_before(lower(element.text), "tc", '=');
}

bool holds_coefficient_list(const Statement& statement) {
  return has_coefficient_list(statement) || std::ranges::any_of(statement.body, holds_coefficient_list);
}

// The line keeps its text, so ngspice still judges the source as it is written.
void drop_lists(std::vector<Statement>& statements, const Scope& scope, std::vector<std::string>& warnings) {
  for (Statement& each : statements) {
    if (each.kind == Statement::Kind::Subcircuit && holds_coefficient_list(each))
      drop_lists(each.body, Scope(each.body, &scope, &each), warnings);
    if (!has_coefficient_list(each) || !is_behavioural_passive(each, scope)) continue;

    const std::string text = lower(each.text);
    std::erase_if(each.assignments, [&](const Assignment& field) {
      return (field.name == "tc1" || field.name == "tc2") && !stands_before(text, field.name, '=');
    });
    warnings.push_back(
        fmt::format("{}: ngspice ignores the `tc=` of {}, whose value reads a voltage or temper, so "
                    "the results and exports lack it too. Write tc1= and tc2= to have it applied",
                    each.where.str(), each.name));
  }
}

}  // namespace

bool is_behavioural_passive(const Statement& element, const Scope& scope) {
  if (!is_passive_line(element)) return false;
  if (element.name[0] == 'c' && element.find("q") != nullptr) return true;
  if (const std::string* value = element.find(element.name.substr(0, 1)))
    return changes_during_analysis(*value, scope);
  for (std::size_t i = 2; i < element.words.size(); ++i) {
    const std::string& word = element.words[i];
    if (word.starts_with('{') || word.starts_with('\'')) return changes_during_analysis(word, scope);
  }
  return false;
}

void drop_ignored_coefficients(Library& library) {
  if (std::ranges::any_of(library.statements, holds_coefficient_list))
    drop_lists(library.statements, Scope(library.statements), library.warnings);
}

}  // namespace cornerkit::spice
