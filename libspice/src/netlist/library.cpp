// Questions about a library, and changes to it.
#include "spice/library.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "netlist/frame.hpp"
#include "netlist/own_lines.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;

void add_once(std::vector<const Statement*>& cards, const std::vector<const Statement*>& more) {
  for (const Statement* card : more) {
    if (std::ranges::count(cards, card) == 0) cards.push_back(card);
  }
}

void collect_used_cards(const Scope& scope, std::set<const Scope*>& seen,
                        std::vector<const Statement*>& cards) {
  if (!seen.insert(&scope).second) return;
  for (const auto& element : scope.body) {
    const auto word = element.kind == Kind::Element ? model_word(element, scope) : std::nullopt;
    if (!word) continue;
    if (element.name[0] == 'x') {
      collect_used_cards(*scope.find_subcircuit(element.words[*word]), seen, cards);
    } else {
      add_once(cards, *scope.find_cards(element.words[*word]));
    }
  }
}

void collect_inner_cards(const Scope& scope, std::string_view name, std::vector<const Statement*>& cards) {
  for (const auto& entry : scope.subcircuits) {
    const Scope& inner = *entry.second;
    if (const auto found = inner.cards.find(name); found != inner.cards.end()) add_once(cards, found->second);
    collect_inner_cards(inner, name, cards);
  }
}

}  // namespace

const std::string* Statement::find(std::string_view key) const {
  const auto found = std::find_if(assignments.rbegin(), assignments.rend(),
                                  [&](const Assignment& assignment) { return assignment.name == key; });
  return found == assignments.rend() ? nullptr : &found->value;
}

void Statement::assign(const std::string& key, const std::string& value) {
  if (find(key) == nullptr) assignments.push_back({key, value});
  for (auto& assignment : assignments) {
    if (assignment.name == key) assignment.value = value;
  }
  text.clear();
}

double Library::scale() const {
  double result = 1;
  for (const auto& statement : statements) {
    const std::string* value = statement.kind == Kind::Option ? statement.find("scale") : nullptr;
    if (value == nullptr) continue;
    auto number = parse_number(*value, NumberSyntax::Netlist);
    if (!number) number = evaluate_constant(*this, *value);
    if (!number || *number <= 0) throw InputError(statement.where, "scale must be a positive number");
    result = *number;
  }
  return result;
}

void set_param(Library& library, const std::string& name, double value, const Location& where) {
  const std::string key = lower(name);
  bool found = false;
  for (auto& statement : library.statements) {
    for (std::size_t i = 0; statement.kind == Kind::Param && i < statement.assignments.size(); ++i) {
      if (statement.assignments[i].name != key) continue;
      replace_value(statement, i, format_number(value));
      found = true;
    }
  }
  if (found) return;
  if (const Scope top(library.statements); !top.leaves_open(key)) throw unknown_param(top, name, where);
  library.statements.insert(
      library.statements.begin(),
      {.kind = Kind::Param, .assignments = {{key, format_number(value)}}, .where = where});
}

std::optional<double> evaluate_constant(const Library& library, const std::string& expression) {
  const Scope top(library.statements);
  Evaluation evaluation;
  return Frame(evaluation, top).evaluate(lower(expression), {}).constant();
}

std::optional<double> evaluate_expression(const std::string& expression,
                                          const std::map<std::string, double>& names, std::string& cause) {
  const std::vector<Statement> nothing;
  const Scope top(nothing);
  Evaluation evaluation;
  Frame frame(evaluation, top);
  for (const auto& [name, value] : names) frame.bind(lower(name), {.number = value});
  const auto value = frame.evaluate(lower(expression), {}).constant();
  // Multiplying by zero hides an unknown name.
  if (value && std::isfinite(*value) && evaluation.obstacle.empty()) return value;
  cause = evaluation.obstacle.empty() ? "it is not a finite, fixed number" : evaluation.obstacle;
  return std::nullopt;
}

std::string_view card_family(std::string_view card_name) {
  const std::size_t dot = card_name.rfind('.');
  const bool binned = dot != std::string_view::npos && dot > 0 && dot + 1 < card_name.size() &&
                      std::ranges::all_of(card_name.substr(dot + 1), is_digit);
  return binned ? card_name.substr(0, dot) : card_name;
}

const Statement* find_subcircuit(const Library& library, std::string_view name) {
  const auto found = std::ranges::find_if(library.statements, [&](const Statement& statement) {
    return statement.kind == Kind::Subcircuit && equal_ignoring_case(statement.name, name);
  });
  return found == library.statements.end() ? nullptr : &*found;
}

std::vector<const Statement*> find_cards(const Scope& top, const std::string& model, const Location& where) {
  const std::string name = lower(model);
  if (const auto* cards = top.find_cards(name)) return *cards;
  const std::size_t colon = name.find(':');
  std::vector<const Statement*> cards;
  if (const Scope* subcircuit = top.find_subcircuit(name.substr(0, colon))) {
    std::set<const Scope*> seen;
    collect_used_cards(*subcircuit, seen, cards);
    if (colon == std::string::npos) return cards;
    std::erase_if(cards,
                  [&](const Statement* card) { return card_family(card->name) != name.substr(colon + 1); });
    for (const Statement& line : subcircuit->body) {
      const bool is_passive = line.kind == Kind::Element && (line.name[0] == 'r' || line.name[0] == 'c');
      if (cards.empty() && is_passive && line.name == name.substr(colon + 1) &&
          (!model_word(line, *subcircuit) || line.find(line.name.substr(0, 1)) != nullptr))
        cards.push_back(&line);
    }
  } else {
    collect_inner_cards(top, name, cards);
  }
  if (cards.empty()) throw unknown_model(top, model, where);
  return cards;
}

InputError unknown_param(const Scope& top, const std::string& name, const Location& where) {
  return {where,
          fmt::format("the library has no .param '{}'{}", name, did_you_mean(name, top.param_names()))};
}

InputError unknown_model(const Scope& top, const std::string& model, const Location& where) {
  return {where,
          fmt::format("the library has no model '{}'{}", model, did_you_mean(model, top.model_names()))};
}

std::vector<const Statement*> find_cards(const Library& library, const std::string& model,
                                         const Location& where) {
  return find_cards(Scope(library.statements), model, where);
}

}  // namespace cornerkit::spice
