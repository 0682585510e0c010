// The card parameters that move with the process: those that the job names, or the candidates to choose from.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "process/steps.hpp"
#include "spice/size_terms.hpp"
#include "spice/text.hpp"

namespace cornerkit::extract::process {
namespace {

using Change = spice::Variation::Kind;
using Names = std::vector<std::string>;

/// ngspice refuses, clamps or warns of a negative value of these.
const Names kNeverNegative{"u0",      "uo",   "kp",    "vsat",  "vmax",  "tox",  "toxe",   "toxp",
                           "toxm",    "nch",  "ndep",  "nsub",  "nfs",   "xj",   "phi",    "pclm",
                           "delta",   "rdsw", "rdw",   "rsw",   "rd",    "rs",   "rsh",    "dvt1",
                           "nfactor", "dsub", "drout", "gamma", "kappa", "eta0", "pdiblc2"};
/// Candidates that no recipe fits, because one process has one value of them.
const Names kPhysical{"tox", "toxe", "toxp", "nch", "ndep", "xl", "xw"};
/// Candidates even where the data have one length: they are what a split changes.
const Names kAlwaysOffered{"lint", "ld", "rdsw"};
/// Stating these as zero changes nothing in a BSIM card.
const Names kZeroByDefault{"lint", "wint"};

/// The share of its value that a positive parameter may lose.
constexpr double kDeepestFall = 0.99;

/// The size of a large move, where no recipe gives one. The larger it is, the less the restraint holds it.
constexpr double kLargeRelativeMove = 0.3;
constexpr double kLargeShareOfValue = 0.5;
constexpr double kLargeShareOfSize = 0.2;  ///< For xl and xw, of the least length or width in the data.

bool among(const Names& names, const std::string& name) {
  return std::ranges::count(names, name) > 0;
}

/// The name of a variation, as an identifier.
std::string move_symbol(const std::string& model, const std::string& parameter) {
  std::string symbol = model + '_' + parameter;
  std::ranges::replace_if(
      symbol, [](char c) { return !spice::is_letter(c) && !spice::is_digit(c); }, '_');
  return spice::is_identifier(symbol) ? symbol : 'm' + symbol;
}

class MoveLister {
 public:
  MoveLister(const ProcessJob& job, const ProcessDevice& device, CardMoves& moves, spice::Observer& observer)
      : device_(device),
        variables_(job.variables),
        moves_(moves),
        observer_(observer),
        cards_(transistor_cards(moves.card)),
        recipe_(recipe_for_level(moves.card, job.recipes)),
        facts_(fitted_points(device)) {
    for (const char* name : {"tox", "toxe"}) {
      if (const std::vector<double> values = values_of(name); !values.empty() && values[0] > 0)
        facts_.set("tox", values[0]);
    }
  }

  void add_named() {
    for (const FittedMove& move : device_.fit) {
      const std::string name = spice::lower(move.parameter);
      if (is_listed(name)) move.at.fail(fmt::format("'{}' is named twice", name));
      if (move.scale && !(*move.scale > 0))
        move.at.fail(fmt::format("the scale of '{}' is above zero", name));

      ProcessParameter& parameter = add(name, move.relative ? Change::Scale : Change::Shift, move.at.where);
      parameter.fitted.terms =
          choose_terms(move.terms.value_or(device_.terms), device_, variables_, observer_);
      parameter.scale = move.scale.value_or(parameter.scale);
    }
  }

  void add_known_slopes() {
    for (const std::size_t k : device_.variables) {
      for (const KnownSlope& given : variables_[k].slopes) {
        const std::string name = spice::lower(given.parameter);
        if (!is_listed(name)) add(name, Change::Shift, given.at.where);
        const std::size_t j = index_of(name);
        if (moves_.variations[j].kind != Change::Shift)
          given.at.fail("is a shift, and `fit` scales this parameter");

        Polynomial& known = moves_.parameters[j].known;
        known.terms.emplace_back(variables_.size())[k] = 1;
        known.coefficients.push_back(given.slope);
      }
    }
  }

  void add_candidates() {
    const Names names = candidates();
    if (names.empty()) {
      device_.fit_at.fail(
          fmt::format("no parameters of '{}' are known to choose from; list the card parameters to fit",
                      device_.device.model));
    }

    // Temperature changes neither oxide nor doping, though they would mimic it in the currents.
    const std::vector<Term> terms = choose_terms(device_.terms, device_, variables_, observer_);
    std::vector<Term> without_temperature = terms;
    std::erase_if(without_temperature, [&](const Term& term) {
      return std::ranges::any_of(variables_in(term),
                                 [&](std::size_t k) { return variables_[k].is_temperature(); });
    });

    for (const std::string& name : names) {
      const std::vector<Term>& own = among(kPhysical, name) ? without_temperature : terms;
      if (!own.empty()) add(name, Change::Shift, device_.fit_at.where).fitted.terms = own;
    }
  }

 private:
  /// The recipe's parameters that the data can tell, and the physical ones, as far as the card has them.
  Names candidates() const {
    if (!recipe_) return {};
    Names names;
    for (const ParameterSpec& spec : recipe_->parameters) {
      if (facts_.satisfy(spec.needs) || among(kAlwaysOffered, spec.name)) names.push_back(spec.name);
    }
    names.insert(names.end(), kPhysical.begin(), kPhysical.end());
    std::erase_if(names, [&](const std::string& name) {
      return is_listed(name) || !(is_stated(name) || may_add(name));
    });
    return names;
  }

  std::size_t index_of(const std::string& name) const {
    return std::ranges::find(moves_.parameters, name, &ProcessParameter::name) - moves_.parameters.begin();
  }

  bool is_listed(const std::string& name) const { return index_of(name) < moves_.parameters.size(); }

  bool is_stated(const std::string& name) const {
    return std::ranges::all_of(cards_, [&](const spice::Statement* card) { return card->find(name); });
  }

  const ParameterSpec* in_recipe(const std::string& name) const {
    return recipe_ ? find_spec(recipe_->parameters, name) : nullptr;
  }

  bool may_add(const std::string& name) const {
    return among(kZeroByDefault, name) && in_recipe(name) != nullptr;
  }

  /// In each bin where it is a constant.
  std::vector<double> values_of(const std::string& name) const {
    std::vector<double> values;
    for (const spice::Statement* card : cards_) {
      const std::string* text = card->find(name);
      if (const auto value = text != nullptr ? constant_in(moves_.card.library, *text) : std::nullopt)
        values.push_back(*value);
    }
    return values;
  }

  /// The size of a large shift of a parameter whose values run from `least` to `most`; zero if nothing tells.
  double scale_of(const std::string& name, double least, double most) const {
    if (name == "xl" || name == "xw") return kLargeShareOfSize * facts_[name == "xl" ? "lmin" : "wmin"];
    Parameter listed{name, 0, -kUnbounded, kUnbounded, 0};
    if (const ParameterSpec* spec = in_recipe(name)) apply_spec(*spec, facts_, listed);

    // A value outside the recipe's bounds may be in other units, as u0 in cm^2/Vs is.
    const bool trusted = listed.scale > 0 && least >= listed.lower && most <= listed.upper;
    return trusted ? listed.scale : std::max(listed.scale, kLargeShareOfValue * std::max(-least, most));
  }

  /// Appends to each list of `moves_`. The parameter has its scale and bound, and no terms yet.
  ProcessParameter& add(const std::string& name, Change change, const Location& where) {
    for (const spice::Statement* card : cards_) {
      // The cards belong to moves_.card.library, which is ours to change.
      if (may_add(name) && card->find(name) == nullptr)
        const_cast<spice::Statement*>(card)->assign(name, "0");
    }
    const std::string& model = device_.device.model;
    moves_.variations.push_back({move_symbol(model, name), change, {model}, name, std::nullopt, where});
    if (change == Change::Scale) moves_.variations.back().companions = spice::size_terms_of(name, cards_);

    const std::vector<double> values = values_of(name);
    const auto [least, most] = std::ranges::minmax(values.empty() ? std::vector{0.0} : values);
    const bool all_known = !values.empty() && values.size() == cards_.size();
    moves_.nominals.push_back(all_known && least == most ? std::optional(least) : std::nullopt);
    if (change == Change::Scale)
      return moves_.parameters.emplace_back(ProcessParameter{name, kLargeRelativeMove, -kDeepestFall});

    ProcessParameter& parameter =
        moves_.parameters.emplace_back(ProcessParameter{name, scale_of(name, least, most)});
    // One bin's zero may stand beside length and width terms, and bounds nothing.
    const bool bounded = all_known && (least > 0 || (least == 0 && cards_.size() == 1));
    // prwg may be negative in BSIM3, but not in BSIM4, which a card with toxe is.
    if (bounded && (among(kNeverNegative, name) || (name == "prwg" && is_stated("toxe"))))
      parameter.lower = 0 - kDeepestFall * least;
    return parameter;
  }

  const ProcessDevice& device_;
  const ProcessVariables& variables_;
  CardMoves& moves_;
  spice::Observer& observer_;
  std::vector<const spice::Statement*> cards_;
  std::optional<Recipe> recipe_;
  DataFacts facts_;
};

}  // namespace

CardMoves list_card_moves(const ProcessJob& job, const ProcessDevice& device, CardDevice card,
                          spice::Observer& observer) {
  CardMoves moves{std::move(card)};
  MoveLister lister(job, device, moves, observer);
  lister.add_named();
  lister.add_known_slopes();
  if (device.chooses_parameters()) lister.add_candidates();

  // The fit wants a scale above zero, even of a move that is wholly given.
  for (ProcessParameter& parameter : moves.parameters) {
    if (parameter.fitted.terms.empty() && parameter.scale == 0) parameter.scale = 1;
  }
  spice::vary(moves.card.library, moves.variations);  // Refuses what the card does not state.
  return moves;
}

}  // namespace cornerkit::extract::process
