#include "spice/variation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <span>

#include "netlist/frame.hpp"
#include "netlist/statement_parser.hpp"
#include "spice/number.hpp"
#include "spice/size_terms.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

std::vector<std::string> stated_names(const std::vector<const Statement*>& cards) {
  std::set<std::string> names;
  for (const Statement* card : cards) {
    for (const auto& assignment : card->assignments) names.insert(assignment.name);
  }
  return {names.begin(), names.end()};
}

InputError not_stated(const Variation& variation, const std::string& model,
                      const std::vector<const Statement*>& cards) {
  const auto names = stated_names(cards);
  if (names.empty())
    return {variation.where, fmt::format("'{}' has no parameter '{}'", model, variation.target)};
  return {
      variation.where,
      fmt::format("card '{}' ({}) does not state '{}'; only a stated parameter can be varied, because giving "
                  "one changes how the model derives others{}",
                  cards.size() == 1 ? cards[0]->name : model, cards[0]->where.str(), variation.target,
                  did_you_mean(variation.target, names))};
}

// As in "R1 a b 1k". find_cards gives only lines that name no card, or that state their value.
bool has_bare_value(const Statement& holder, const std::string& target) {
  return holder.kind == Statement::Kind::Element && holder.words.size() == 3 &&
         target == holder.name.substr(0, 1) && holder.find(target) == nullptr;
}

// "R1 a b 1k" becomes "R1 a b r=1k".
void name_bare_value(Statement& element, const std::string& target) {
  element.assignments.insert(element.assignments.begin(), {target, bare_expression(element.words.back())});
  element.words.pop_back();
}

// The statements that hold the target for one model.
std::vector<const Statement*> find_holders(const Scope& top, const Variation& variation,
                                           const std::string& model) {
  const std::string& target = variation.target;
  const auto cards = find_cards(top, model, variation.where);
  std::set<std::string_view> stating;
  for (const Statement* card : cards) {
    if (!card->fault.empty()) throw InputError({}, card->fault);
    if (can_vary(*card, variation)) stating.insert(card_family(card->name));
  }
  const bool may_add = variation.kind == Variation::Kind::Set && variation.nominal;
  if (stating.empty()) {
    const Scope* subcircuit = top.find_subcircuit(lower(model));
    if (subcircuit != nullptr && subcircuit->params.contains(target))
      return {subcircuit->params.at(target).statement};
    // Of a subcircuit's cards, a transistor's is the one meant.
    for (const Statement* card : cards) {
      if (may_add && (card_type(*card).ends_with("mos") || top.find_cards(lower(model)) != nullptr)) {
        stating.insert(card_family(card->name));
      }
    }
    if (stating.empty()) throw not_stated(variation, model, cards);
  }
  std::vector<const Statement*> holders;
  for (const Statement* card : cards) {
    if (!stating.contains(card_family(card->name))) continue;
    if (!can_vary(*card, variation) && !may_add) throw not_stated(variation, model, {card});
    holders.push_back(card);
  }
  return holders;
}

std::string varied_expression(const std::string* original, Variation::Kind kind, const std::string& symbol) {
  if (kind == Variation::Kind::Set || original == nullptr) return symbol;
  const bool plain = is_identifier(*original) || parse_number(*original, NumberSyntax::Netlist);
  const std::string value = plain ? *original : '(' + *original + ')';
  return kind == Variation::Kind::Shift ? value + '+' + symbol : value + "*(1+" + symbol + ')';
}

double library_value(const Scope& top, const std::string& expression, const Variation& variation) {
  Evaluation evaluation;
  const Value value = Frame(evaluation, top).evaluate(expression, variation.where);
  if (!value.constant()) {
    throw InputError(variation.where,
                     fmt::format("'{}' is {} in the library; give its `nominal`", variation.target,
                                 value.random ? "random" : "not a plain number"));
  }
  return value.number;
}

struct Edit {
  const Statement* statement;
  std::size_t variation;
  std::string target;
  double source_value = 0;  ///< Of a `.param` that keeps its expression.
};

// The value in the source of a varied `.param` that is an expression, and so is to keep it. One without a
// fixed value cannot: the benches would be random.
std::optional<double> value_of_kept_expression(const Scope& top, const Variation& variation) {
  const auto param = top.params.find(variation.target);
  if (variation.kind != Variation::Kind::Param || param == top.params.end() ||
      parse_number(param->second.assignment->value, NumberSyntax::Netlist))
    return std::nullopt;
  Evaluation evaluation;
  return Frame(evaluation, top).evaluate(variation.target, variation.where).constant();
}

void plan_param(const Scope& top, std::size_t index, VariedLibrary& varied, std::vector<Edit>& edits) {
  const Variation& variation = varied.variations[index];
  const auto param = top.params.find(variation.target);
  if (param == top.params.end() && !top.leaves_open(variation.target))
    throw unknown_param(top, variation.target, variation.where);
  varied.nominal.push_back(variation.nominal ? *variation.nominal
                                             : library_value(top, variation.target, variation));

  if (const auto value = value_of_kept_expression(top, variation)) {
    edits.push_back({param->second.statement, index, variation.target, *value});
  } else if (param != top.params.end() &&
             !parse_number(param->second.assignment->value, NumberSyntax::Netlist)) {
    varied.warnings.push_back(fmt::format(
        "{}: .param {} has no fixed value, so its `nominal` replaces its expression, with any Monte Carlo "
        "in it; to keep the expression, turn the library's switch off under `set`",
        param->second.statement->where.str(), variation.target));
  }
}

void plan_companions(const Variation& variation, std::size_t index,
                     const std::vector<const Statement*>& holders, std::vector<Edit>& edits) {
  std::set<std::string> seen{variation.target};
  for (const std::string& name : variation.companions) {
    const std::string companion = lower(name);
    if (!seen.insert(companion).second)
      throw InputError(variation.where, fmt::format("'{}' names '{}' twice", variation.name, companion));

    const std::size_t before = edits.size();
    for (const Statement* holder : holders) {
      if (holder->find(companion) != nullptr) edits.push_back({holder, index, companion});
    }
    if (edits.size() == before)
      throw not_stated({.target = companion, .where = variation.where}, variation.models[0], holders);
  }
}

void warn_of_unscaled_terms(const Variation& variation, const std::vector<const Statement*>& holders,
                            VariedLibrary& varied) {
  std::vector<std::string> wanted = variation.targets();
  for (std::string& name : wanted) name = lower(name);
  const std::size_t named = wanted.size();
  for (const std::string& term : size_terms_of(variation.target, holders)) {
    if (std::ranges::count(wanted, term) == 0) wanted.push_back(term);
  }
  if (wanted.size() == named) return;
  varied.warnings.push_back(
      fmt::format("{}{}'{}' scales {} but not all its terms in 1/L, 1/W and 1/LW, so small devices move by "
                  "another factor; "
                  "write `scale: [{}]` to move every size alike",
                  variation.where.str(), variation.where.file.empty() ? "" : ": ", variation.name,
                  variation.target, join(wanted, ", ")));
}

// A resistor's or capacitor's body is often a line with its own expression, and only its ends have a card.
void warn_of_unmoved_lines(const Scope& top, const Variation& variation, const std::string& model,
                           VariedLibrary& varied) {
  const Scope* subcircuit = top.find_subcircuit(lower(model));
  if (subcircuit == nullptr) return;
  const Statement& holder = *find_holders(top, variation, model).front();
  const std::string type = holder.kind == Statement::Kind::Model ? card_type(holder) : "";
  if (type != "r" && type != "res" && type != "c" && type != "cap") return;

  const std::string key = type.substr(0, 1);
  std::vector<std::string> unmoved;
  for (const Statement& line : subcircuit->body) {
    if (line.kind != Statement::Kind::Element || line.name[0] != key[0]) continue;
    // A plain number does not follow the device's size, so it is no body.
    const std::string* value =
        has_bare_value(line, key) && !model_word(line, *subcircuit) ? &line.words.back() : line.find(key);
    if (value == nullptr || parse_number(*value, NumberSyntax::Netlist)) continue;
    const std::string name = model + ':' + line.name;
    const auto moves_it = [&](const Variation& other) {
      return std::ranges::count(other.models, lower(name), lower) > 0;
    };
    if (std::ranges::none_of(varied.variations, moves_it)) unmoved.push_back(name);
  }
  if (unmoved.empty()) return;
  varied.warnings.push_back(
      fmt::format("{}{}'{}' moves {} only on the cards of '{}', and not the value of {}; write `model: [{}], "
                  "scale: {}` for that, "
                  "or name the card as SUBCIRCUIT:CARD if it alone is meant",
                  variation.where.str(), variation.where.file.empty() ? "" : ": ", variation.name,
                  variation.target, model, join(unmoved, " and "), join(unmoved, ", "), key));
}

// Appends the variation's nominal value and the statements that it changes.
void plan(const Scope& top, std::size_t index, VariedLibrary& varied, std::vector<Edit>& edits) {
  const Variation& variation = varied.variations[index];
  if (variation.kind == Variation::Kind::Param) return plan_param(top, index, varied, edits);
  std::vector<const Statement*> holders;
  for (const auto& model : variation.models) {
    for (const Statement* holder : find_holders(top, variation, model)) {
      if (std::ranges::count(holders, holder) == 0) holders.push_back(holder);
    }
    warn_of_unmoved_lines(top, variation, model, varied);
  }
  if (holders.empty()) throw InputError(variation.where, "'" + variation.name + "' names no model");
  for (const Statement* holder : holders) edits.push_back({holder, index, variation.target});
  plan_companions(variation, index, holders, edits);
  if (variation.kind == Variation::Kind::Scale) warn_of_unscaled_terms(variation, holders, varied);
  if (variation.kind != Variation::Kind::Set) return varied.nominal.push_back(0);
  varied.nominal.push_back(variation.nominal
                               ? *variation.nominal
                               : library_value(top, *holders[0]->find(variation.target), variation));
}

std::string choose_symbol(const Scope& top, const Variation& variation, const VariedLibrary& varied) {
  if (!is_identifier(variation.name) || !is_identifier(variation.target)) {
    throw InputError(variation.where,
                     "a name may hold only letters, digits and '_', and starts with a letter");
  }
  const bool is_own_name =
      variation.kind == Variation::Kind::Param && !value_of_kept_expression(top, variation);
  std::string symbol = is_own_name ? variation.target : "ck_" + lower(variation.name);
  // A library that we wrote has such names already.
  while (!is_own_name && top.params.contains(symbol)) symbol += '_';

  const bool repeats_param =
      variation.kind == Variation::Kind::Param &&
      std::ranges::any_of(std::span(varied.variations).first(varied.symbols.size()),
                          [&](const Variation& other) {
                            return other.kind == Variation::Kind::Param && other.target == variation.target;
                          });
  if (repeats_param || std::ranges::count(varied.symbols, symbol) > 0) {
    throw InputError(variation.where,
                     fmt::format("'{}' is varied twice", repeats_param ? variation.target : variation.name));
  }
  return symbol;
}

// Fills in the symbols and nominal values of `varied`, and returns the changes to make in the library of
// `top`.
std::vector<Edit> plan_all(const Scope& top, VariedLibrary& varied) {
  std::vector<Edit> edits;
  for (std::size_t i = 0; i < varied.variations.size(); ++i) {
    varied.variations[i].target = lower(varied.variations[i].target);
    varied.symbols.push_back(choose_symbol(top, varied.variations[i], varied));
    plan(top, i, varied, edits);
  }
  return edits;
}

}  // namespace

std::vector<std::string> size_terms_of(const std::string& parameter,
                                       const std::vector<const Statement*>& cards) {
  std::vector<std::string> terms;
  for (const char letter : {'l', 'w', 'p'}) {
    const std::string term = letter + parameter;
    const auto sets_it = [&](const Statement* card) {
      const std::string* value = card->find(term);
      return card->kind == Statement::Kind::Model && card_type(*card).ends_with("mos") &&
             card->find(parameter) != nullptr && value != nullptr &&
             parse_number(*value, NumberSyntax::Netlist) != 0.0;
    };
    if (std::ranges::any_of(cards, sets_it)) terms.push_back(term);
  }
  return terms;
}

// BSIM's threshold terms in 1/L, 1/W and 1/LW are 0 unless stated, and nothing is derived from them. So a
// card with `vth0` may be taken to state them.
bool can_vary(const Statement& card, const Variation& variation) {
  const std::string& target = variation.target;
  const bool is_size_term = target == "lvth0" || target == "wvth0" || target == "pvth0";
  if (is_size_term && variation.kind == Variation::Kind::Shift && card.find("vth0") != nullptr) return true;
  return card.find(target) != nullptr ||
         (variation.kind != Variation::Kind::Set && has_bare_value(card, target));
}

Point nominal_values(const Library& library, std::vector<Variation> variations) {
  VariedLibrary planned{.variations = std::move(variations)};
  plan_all(Scope(library.statements), planned);
  return planned.nominal;
}

std::vector<Assignment> VariedLibrary::assignments(const Point& point) const {
  std::vector<Assignment> result;
  for (std::size_t i = 0; i < symbols.size(); ++i) result.push_back({symbols[i], format_number(point.at(i))});
  return result;
}

VariedLibrary vary(Library library, std::vector<Variation> variations) {
  VariedLibrary varied{std::move(library), std::move(variations)};
  std::vector<Edit> edits = plan_all(Scope(varied.library.statements), varied);

  // Set, then scale, then shift, whatever the order of the job.
  std::ranges::stable_sort(edits, std::greater(),
                           [&](const Edit& edit) { return varied.variations[edit.variation].kind; });
  for (const auto& edit : edits) {
    const Variation& variation = varied.variations[edit.variation];
    // The statement belongs to varied.library, which is ours to change.
    auto& statement = const_cast<Statement&>(*edit.statement);
    if (has_bare_value(statement, edit.target)) name_bare_value(statement, edit.target);
    const std::string& symbol = varied.symbols[edit.variation];
    const std::string* original = statement.find(edit.target);
    statement.assign(edit.target,
                     variation.kind == Variation::Kind::Param
                         ? fmt::format("({})+({}-({}))", *original, symbol, format_number(edit.source_value))
                         : varied_expression(original, variation.kind, symbol));
  }

  // Whoever loads the library defines the symbols, so its own definitions go.
  const std::set<std::string> symbols(varied.symbols.begin(), varied.symbols.end());
  auto& statements = varied.library.statements;
  for (auto& statement : statements) {
    if (statement.kind == Statement::Kind::Param &&
        std::erase_if(statement.assignments, [&](const Assignment& a) { return symbols.contains(a.name); }) >
            0) {
      statement.text.clear();
    }
  }
  std::erase_if(statements,
                [](const Statement& s) { return s.kind == Statement::Kind::Param && s.assignments.empty(); });
  return varied;
}

}  // namespace cornerkit::spice
