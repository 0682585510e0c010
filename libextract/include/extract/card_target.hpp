// The ngspice card that a job wants fitted: a new one from a recipe, or one of the job's library.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "extract/card_model.hpp"
#include "extract/fit_settings.hpp"
#include "extract/parameter_spec.hpp"

namespace cornerkit::extract {

/// A value that is written on the card and not fitted. That of "version" is text, such as "4.8.2".
struct CardValue {
  std::string name;  ///< In lower case.
  Formula value;
};

/// A value that a new card copies from the source's card, because currents do not tell it.
struct CarriedValue {
  std::string name;
  std::vector<std::string> from;  ///< The first of these that the source states.
};

/// How to fit one kind of card to any technology.
struct Recipe {
  std::vector<CardValue> card;
  std::vector<CarriedValue> carry;
  std::vector<ParameterSpec> parameters;
  FitSettings fit;
  std::vector<std::string> binned;  ///< The parameters that follow the size in bins; see fit_bins.
};

/// "level1", "level2", "level3", "bsim3" and "bsim4".
const std::vector<std::string>& recipe_names();

/// Gives the recipe of one of those names. The commands read them from configs/recipes. Without a book, a new
/// card needs CardSpec::recipe, and the parameters of a library's card have no bounds but the job's.
using RecipeBook = std::function<Recipe(const std::string& name, const Location& named_at)>;

/// The range of CardSpec::tox, in m.
inline constexpr double kThinnestOxide = 3e-10;
inline constexpr double kThickestOxide = 1e-5;

struct CardSpec {
  /// Its model is a card or subcircuit of the library, or one of recipe_names() for a new card. Its type and
  /// sizes come from the points.
  spice::Device device;
  std::optional<Recipe> recipe;     ///< In place of the book's.
  std::optional<std::string> name;  ///< Of a new card; by default nch or pch.
  std::optional<double> tox;        ///< Of a new card, in m.
  std::vector<CardValue> card;
  std::vector<ParameterSpec> parameters;
  /// The only parameters that move. By default, `parameters` and those of the recipe that the data can tell.
  std::optional<std::vector<ListedName>> fit;
  JobKey at, name_at, tox_at;
  /// Sizes without fitted data that the card must serve too. The recipe's lmin and wmin count them.
  std::vector<Geometry> other_sizes;
};

struct CardTarget {
  CardDevice card;
  std::vector<spice::Variation> variations;   ///< For CardModel; one per parameter.
  std::vector<Parameter> parameters;          ///< Lower-case names, with starts, bounds and scales.
  FitSettings recipe_settings;                ///< For fit_options; empty without a recipe.
  bool is_new = false;                        ///< Made from a recipe, and alone in its library.
  std::vector<std::string> notes;             ///< Where values that were not fitted come from.
  std::vector<std::string> trace_parameters;  ///< See IvFitOptions.
  std::vector<std::string> unlisted;          ///< Parameters that the job frees and the recipe does not know.
  std::vector<std::string> binned;            ///< As in the recipe of a new card.
  std::vector<std::string> copied, given;     ///< Values from the source's card, and from the job.
};

/// `base` holds the job's library, which may be empty, and the simulator's options. Starts and bounds follow
/// from `points`, as does the type. A new card takes its oxide and capacitances from `source`, if there is
/// one. Throws InputError.
CardTarget make_card_target(const CardSpec& spec, const RecipeBook& book, CardDevice base,
                            const std::vector<IvPoint>& points, spice::Observer& observer,
                            const CardDevice* source = nullptr);

/// The same for a device of any type. `points` may be empty if there are traces.
CardTarget make_card_target(const CardSpec& spec, const RecipeBook& book, CardDevice base,
                            spice::DeviceType type, const std::vector<IvPoint>& points,
                            const std::vector<Trace>& traces, spice::Observer& observer,
                            const CardDevice* source = nullptr);

/// Every bin of the MOS cards that the device uses; for another type of device, of all its cards.
std::vector<const spice::Statement*> transistor_cards(const CardDevice& card);

/// The type that all the cards of a library's model agree on, if it is there and has such cards.
std::optional<spice::DeviceType> type_of_model(const spice::Library& library, const std::string& model);

/// The book's recipe for the level of those cards, if there is one.
std::optional<Recipe> recipe_for_level(const CardDevice& card, const RecipeBook& book);

/// `device` as a transistor of that polarity, named after its model in lower case.
spice::Device as_transistor(spice::Device device, Polarity polarity);

/// `given` in lower case, or else nch or pch. Throws InputError if it is not safe as a SPICE name.
std::string new_model_name(const std::optional<std::string>& given, Polarity polarity, const JobKey& at);

}  // namespace cornerkit::extract
