// Lists the card parameters that a job could vary and does not.
#include <algorithm>
#include <map>
#include <set>

#include "spice/number.hpp"
#include "spice/pcm_model.hpp"
#include "spice/size_terms.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Cards = std::vector<const Statement*>;

// Selectors, bin edges and reference temperatures describe the card, not the process.
bool is_setting(const std::string& name) {
  static const std::set<std::string> kSettings{
      "level", "version", "binunit", "paramchk", "lmin", "lmax",  "wmin", "wmax", "tnom", "tref",
      "xpart", "tpg",     "tlev",    "tlevc",    "acm",  "ngcon", "subs", "type", "mfg",  "epsrox"};
  return kSettings.contains(name) || name.ends_with("mod") || name.ends_with("flag") ||
         name.ends_with("_max");
}

// BSIM's terms in 1/L, 1/W and 1/LW, such as lvth0.
bool is_binning_term(const std::string& name, const Statement& card) {
  return name.size() > 2 && std::string_view("lwp").find(name[0]) != std::string_view::npos &&
         card.find(name.substr(1)) != nullptr && card.words[0].ends_with("mos");
}

// The parameters that are not zero everywhere, and that a card states in all its bins or in none.
std::set<std::string> scalable_parameters(const Cards& cards) {
  std::map<std::string_view, Cards> families;
  for (const auto* card : cards) families[card_family(card->name)].push_back(card);
  std::set<std::string> non_zero;
  std::set<std::string> patchy;
  for (const auto& [family, bins] : families) {
    std::map<std::string, std::set<const Statement*>> stating;
    for (const auto* card : bins) {
      for (const auto& [name, value] : card->assignments) {
        stating[name].insert(card);
        if (parse_number(value, NumberSyntax::Netlist) != 0.0) non_zero.insert(name);
      }
    }
    for (const auto& [name, holders] : stating) {
      if (holders.size() < bins.size() || is_binning_term(name, *bins[0])) patchy.insert(name);
    }
  }
  std::erase_if(non_zero, [&](const std::string& name) {
    return patchy.contains(name) || is_setting(name) || !is_identifier(name);
  });
  return non_zero;
}

}  // namespace

std::vector<Parameter> PcmModel::other_card_parameters() const {
  std::set<std::pair<const Statement*, std::string>> taken;
  for (const auto& parameter : job_.parameters) {
    for (const auto& model : parameter.variation.models) {
      for (const auto* card : find_cards(job_.library, model, parameter.where)) {
        for (const auto& target : parameter.variation.targets()) taken.emplace(card, target);
      }
    }
  }
  std::map<std::string, Location> models;
  for (const Pcm& pcm : job_.pcms) {
    for (const auto* device : {&pcm.measurement.device, &pcm.measurement.partner}) {
      if (!device->model.empty()) models.emplace(lower(device->model), device->where);
    }
  }
  std::vector<Parameter> others;
  for (const auto& [model, where] : models) {
    const Cards cards = find_cards(job_.library, model, where);
    for (const auto& target : scalable_parameters(cards)) {
      const std::string& key = target;
      const auto* holder =
          *std::ranges::find_if(cards, [&](const auto* card) { return card->find(key) != nullptr; });
      if (simulator_->ignores(target) || !taken.emplace(holder, target).second) continue;
      const std::string name = "other_" + std::to_string(others.size()) + '_' + target;
      others.push_back({.name = name,
                        .variation = {name, Variation::Kind::Scale, {model}, target, {}, where},
                        .where = where});
      others.back().variation.companions = size_terms_of(target, cards);
    }
  }
  return others;
}

}  // namespace cornerkit::spice
