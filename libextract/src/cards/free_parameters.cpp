#include "cards/free_parameters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "spice/size_terms.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract {
namespace {

using Change = spice::Variation::Kind;

/// A scaled parameter is multiplied by 1 + x. These let it run from a tenth to ten times its value.
constexpr double kLeastScaling = -0.9;
constexpr double kMostScaling = 9;
constexpr double kLargeScaling = 0.3;

constexpr double kSizeTermShare = 0.5;

/// Parameters of diodes and bipolars that are positive and may be decades from a library's value.
const std::set<std::string> kSpansDecades{"is",   "js",   "jsw",  "isr", "ise", "isc", "iss", "ibei",
                                          "iben", "ibci", "ibcn", "ik",  "ikf", "ikr", "irb", "bf",
                                          "br",   "rs",   "rb",   "rbm", "re",  "rc",  "vaf", "var"};

/// A value outside the recipe's bounds may be in other units, as u0 in cm^2/Vs is: only its sign is kept.
void start_from(Parameter& parameter, double value) {
  if (value < parameter.lower || value > parameter.upper) {
    const bool positive = parameter.lower >= 0 && value >= 0;
    parameter = {parameter.name, value, positive ? 0 : -kUnbounded, kUnbounded,
                 std::max(std::abs(value), parameter.scale)};
  }
  parameter.start = value;
}

/// Takes a missing scale from the start, or else from the bounds.
void settle_scale(Parameter& parameter, const JobKey& named_at) {
  if (parameter.scale == 0) parameter.scale = std::abs(parameter.start);
  if (parameter.scale == 0) parameter.scale = (parameter.upper - parameter.lower) / 4;
  if (parameter.is_fixed() && parameter.scale == 0) parameter.scale = 1;
  if (!std::isfinite(parameter.scale)) {
    named_at.fail(
        fmt::format("'{}' starts at zero, so it needs a `scale` (the size of a large change) or both bounds",
                    parameter.name));
  }
}

/// A value that the job holds fixed is fixed at every size.
bool is_term_of_held(const CardSpec& spec, const std::string& name) {
  if (name.find_first_of("lwp") != 0) return false;
  const ParameterSpec* given = find_spec(spec.parameters, name.substr(1));
  return held_value(spec, name.substr(1)) != nullptr || (given != nullptr && given->fixed);
}

/// Frees the parameters of a card, from what the card, its level's recipe and the job say of each.
class ParameterFreer {
 public:
  ParameterFreer(CardTarget& target, const std::optional<Recipe>& recipe, const RecipeBook& book,
                 const DataFacts& facts)
      : target_(target),
        facts_(facts),
        cards_(transistor_cards(target.card)),
        follows_recipe_(recipe.has_value()),
        listed_(recipe ? recipe->parameters
                       : recipe_for_level(target.card, book).value_or(Recipe()).parameters) {}

  bool is_free(const std::string& name) const {
    return std::ranges::count(target_.parameters, name, &Parameter::name) > 0;
  }

  /// `given` is null if the job says no more than the name.
  void free(const std::string& name, const ParameterSpec* given, const JobKey& named_at) {
    if (!spice::is_identifier(name)) named_at.fail(fmt::format("'{}' cannot be a parameter's name", name));
    if (is_free(name)) named_at.fail(fmt::format("'{}' is named twice", name));
    const ParameterSpec spec = given != nullptr ? *given : ParameterSpec();

    // Bins that differ in the parameter keep their differences, and move together.
    const spice::Library& library = target_.card.library;
    const bool stated =
        std::ranges::any_of(cards_, [&](const spice::Statement* card) { return card->find(name); });
    std::optional<double> value = common_card_value(library, cards_, name);
    // An expression of a subcircuit's parameters gives a shift no size, so it is scaled instead.
    const auto is_number = [&](const spice::Statement* card) {
      return card->find(name) != nullptr && constant_in(library, *card->find(name));
    };
    const bool has_size = spec.start || spec.scale || spec.min || spec.max ||
                          find_spec(listed_, name) != nullptr || std::ranges::any_of(cards_, is_number);
    const Change change = spec.change.value_or(!stated || value ? Change::Set
                                               : has_size       ? Change::Shift
                                                                : Change::Scale);
    spice::Variation variation{name, change, {target_.card.device.model}, name};
    variation.where = named_at.where;
    if (change == Change::Scale) variation.companions = spice::size_terms_of(name, cards_);

    const bool absolute = change == Change::Set || change == Change::Param;
    const ParameterSpec* listed = change == Change::Param ? nullptr : find_spec(listed_, name);
    if (absolute && !value && !spec.start && !(listed != nullptr && follows_recipe_)) {
      // A subcircuit's own parameter or a .param; vary() explains anything else.
      value = spice::vary(library, {variation}).nominal.at(0);
    }

    // The card overrules the recipe, and the job overrules both.
    Parameter parameter = recipe_parameter(name, listed, facts_);
    if (!absolute) {
      parameter = move_of(parameter, change);
    } else if (value) {
      start_from(parameter, *value);
    }
    if (given != nullptr && listed != nullptr && listed->fixed && !listed->min && !listed->max) {
      parameter.lower = -kUnbounded;
      parameter.upper = kUnbounded;
    }
    apply_spec(spec, facts_, parameter);
    settle_scale(parameter, named_at);
    if (!spec.logarithmic && listed_.empty() && change == Change::Set && kSpansDecades.contains(name))
      parameter.logarithmic = true;
    if (spec.logarithmic.value_or(false) && !(parameter.start > 0))
      named_at.fail(fmt::format("'{}' is fitted in its logarithm, so it needs a start above zero", name));
    parameter.logarithmic = parameter.logarithmic && parameter.start > 0;

    if (follows_recipe_ && listed == nullptr) target_.unlisted.push_back(name);
    if (follows_recipe_ && listed != nullptr && listed->needs_traces())
      target_.trace_parameters.push_back(name);

    if (absolute) variation.nominal = parameter.start;
    target_.variations.push_back(variation);
    target_.parameters.push_back(parameter);
  }

 private:
  /// The shift or scaling of `own`, as a parameter that starts at zero.
  Parameter move_of(const Parameter& own, Change change) const {
    if (change == Change::Scale) return {own.name, 0, kLeastScaling, kMostScaling, kLargeScaling};
    double scale = own.scale;
    for (const spice::Statement* card : cards_) {
      const std::string* text = card->find(own.name);
      if (own.scale == 0 && text != nullptr)
        scale = std::max(scale, std::abs(constant_in(target_.card.library, *text).value_or(0)));
    }
    return {own.name, 0, -kUnbounded, kUnbounded, scale};
  }

  CardTarget& target_;
  const DataFacts& facts_;
  std::vector<const spice::Statement*> cards_;
  bool follows_recipe_;
  std::vector<ParameterSpec> listed_;
};

}  // namespace

std::optional<double> common_card_value(const spice::Library& library,
                                        const std::vector<const spice::Statement*>& cards,
                                        const std::string& name) {
  std::optional<double> common;
  for (const spice::Statement* card : cards) {
    const std::string* text = card->find(name);
    const std::optional<double> value = text != nullptr ? constant_in(library, *text) : std::nullopt;
    if (!value || (common && common != value)) return std::nullopt;
    common = value;
  }
  return common;
}

const Formula* held_value(const CardSpec& spec, const std::string& name) {
  const auto found = std::ranges::find(spec.card, name, &CardValue::name);
  return found != spec.card.end() ? &found->value : nullptr;
}

Parameter recipe_parameter(const std::string& name, const ParameterSpec* listed, const DataFacts& facts) {
  Parameter parameter{name, 0, -kUnbounded, kUnbounded, 0};
  if (listed != nullptr) apply_spec(*listed, facts, parameter);
  return parameter;
}

void add_size_terms(Recipe& recipe, const DataFacts& facts) {
  std::vector<ParameterSpec> terms;
  for (const ParameterSpec& own : recipe.parameters) {
    // Bins need all three terms, and the card alone holds the others at zero.
    const bool is_binned = std::ranges::count(recipe.binned, own.name) > 0;
    for (const char letter : is_binned ? "lwp" : own.size_terms) {
      // At the smallest size, a term's scale is a share of its parameter's.
      ParameterSpec term{.name = letter + own.name, .start = 0.0, .needs = own.needs, .at = own.at};
      double scale = kSizeTermShare * recipe_parameter(own.name, &own, facts).scale;
      if (letter != 'w') {
        scale *= facts["lmin"];
        term.needs.push_back(own.needs_traces() ? Need::GateLengths : Need::Lengths);
      }
      if (letter != 'l') {
        scale *= facts["wmin"];
        term.needs.push_back(own.needs_traces() ? Need::GateWidths : Need::Widths);
      }
      term.scale = scale;
      term.fixed = own.size_terms.find(letter) == std::string::npos;
      terms.push_back(term);
    }
  }
  recipe.parameters.insert(recipe.parameters.end(), terms.begin(), terms.end());
}

bool stands_on_new_card(const ParameterSpec& listed, const DataFacts& facts) {
  // A size term of zero says nothing, and there are many.
  const bool is_idle =
      !listed.min && !listed.max && listed.start && !listed.start->expression && listed.start->number == 0;
  return !(listed.needs_traces() || is_idle) || facts.satisfy(listed.needs);
}

void free_parameters(const CardSpec& spec, const std::optional<Recipe>& recipe, const RecipeBook& book,
                     const DataFacts& facts, const std::vector<spice::Assignment>& carried,
                     CardTarget& target) {
  ParameterFreer freer(target, recipe, book, facts);

  // First the job's list, or else the recipe's.
  if (spec.fit) {
    for (const ListedName& name : *spec.fit)
      freer.free(name.text, find_spec(spec.parameters, name.text), name.at);
  } else if (recipe) {
    for (const ParameterSpec& listed : recipe->parameters) {
      const ParameterSpec* given = find_spec(spec.parameters, listed.name);
      const bool is_carried = std::ranges::count(carried, listed.name, &spice::Assignment::name) > 0;
      const bool wanted = given != nullptr ||
                          (!is_carried && !is_term_of_held(spec, listed.name) && facts.satisfy(listed.needs));
      if (wanted && held_value(spec, listed.name) == nullptr)
        freer.free(listed.name, given, given != nullptr ? given->at : listed.at);
    }
  }

  // Then the job's other parameters. Those that its `fit` leaves out stay at their starts.
  for (const ParameterSpec& given : spec.parameters) {
    if (held_value(spec, given.name) != nullptr)
      given.at.fail("is also given under `card`, which holds it fixed");
    if (freer.is_free(given.name)) continue;
    freer.free(given.name, &given, given.at);
    if (spec.fit) target.parameters.back().fix_at(target.parameters.back().start);
  }
  if (target.parameters.empty()) spec.at.fail("nothing to fit: give `fit`, `parameters` or a `recipe`");
}

}  // namespace cornerkit::extract
