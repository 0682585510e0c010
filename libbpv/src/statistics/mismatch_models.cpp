// ngspice draws once per instance only inside a subcircuit. So each local move is a `.param` of the device's
// subcircuit, which hides a top-level one of 0, and the cards that it changes are copied in beside it.
#include "statistics/mismatch_models.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numbers>
#include <optional>
#include <set>
#include <string_view>

#include "spice/number.hpp"
#include "spice/release.hpp"
#include "spice/text.hpp"
#include "statistics/mismatch_wrapper.hpp"

namespace cornerkit::bpv {
namespace {

using spice::Statement;
using Kind = Statement::Kind;
using Cards = std::vector<const Statement*>;

/// No expression can read `.option scale`, so a device's size tells its unit: in metres the root of its area
/// is below this, and in micrometres above it.
constexpr double kLargestSideInMetres = 3e-3;

constexpr const char* kTopLevelAlias = "cktop_";

/// Where `word` next stands whole in `text`.
std::size_t find_word(const std::string& text, const std::string& word, std::size_t from = 0) {
  const auto continues = [](char c) { return spice::is_letter(c) || spice::is_digit(c) || c == '_'; };
  std::size_t at = text.find(word, from);
  while (at != std::string::npos &&
         ((at > 0 && continues(text[at - 1])) || continues(text[at + word.size()])))
    at = text.find(word, at + 1);
  return at;
}

/// Whether one of the statement's values holds `symbol` as a whole word.
bool mentions(const Statement& statement, const std::string& symbol) {
  return std::ranges::any_of(statement.assignments, [&](const spice::Assignment& assignment) {
    return find_word(assignment.value, symbol) != std::string::npos;
  });
}

/// Whether `element` is a device of that card, or of its family of bins. Its first two words are nodes.
bool uses(const Statement& element, const Statement& card) {
  return element.kind == Kind::Element && element.name[0] != 'x' && element.words.size() > 2 &&
         std::find(element.words.begin() + 2, element.words.end(), spice::card_family(card.name)) !=
             element.words.end();
}

bool is_element(const Statement& statement) {
  return statement.kind == Kind::Element;
}

/// The subcircuit's parameters that have a plain number for their default.
std::map<std::string, double> numeric_defaults(const Statement& host) {
  std::map<std::string, double> values;
  const auto add = [&](const Statement& statement) {
    for (const auto& [name, value] : statement.assignments) {
      if (const auto number = spice::parse_number(value, spice::NumberSyntax::Netlist))
        values[name] = *number;
    }
  };
  add(host);
  for (const Statement& statement : host.body) {
    if (statement.kind == Kind::Param) add(statement);
  }
  return values;
}

/// The parameter that counts fingers, if the host's `w` is that of one finger. Where `w` is the whole width,
/// as in BSIM4, fingers leave the area as it is.
std::optional<std::string> finger_count(const Statement& host) {
  const auto transistor = std::ranges::find_if(host.body, [](const Statement& each) {
    return is_element(each) && (each.name[0] == 'm' || each.name[0] == 'n') && each.find("w") != nullptr;
  });
  if (transistor == host.body.end()) return std::nullopt;

  const std::string* copies = transistor->find("m");
  const std::string width =
      fmt::format("({})*({})", *transistor->find("w"), copies != nullptr ? *copies : "1");
  for (const std::string name : {"nf", "ng"}) {
    if (!declares(host, name)) continue;
    const auto width_at = [&](double fingers) {
      std::map<std::string, double> values = numeric_defaults(host);
      values[name] = fingers;
      for (const Statement& statement : host.body) {
        std::string ignored;
        for (const auto& [derived, value] : statement.assignments) {
          if (statement.kind != Kind::Param || values.contains(derived)) continue;
          if (const auto number = spice::evaluate_expression(value, values, ignored))
            values[derived] = *number;
        }
      }
      std::string cause;
      return spice::evaluate_expression(width, values, cause).value_or(0);
    };
    if (width_at(2) > 1.5 * width_at(1)) return name;
  }
  return std::nullopt;
}

/// For an instance with `m`, ngspice declares it and adds it to each element, where the draw cannot see it.
/// Whether we can do that in its place: its versions differ on behavioural sources and nested subcircuits.
bool can_take_multiplier(const Statement& host) {
  return std::ranges::all_of(host.body, [](const Statement& statement) {
    return !is_element(statement) ||
           std::string_view("mrcldqjifgvehk").find(statement.name[0]) != std::string_view::npos;
  });
}

void take_multiplier(Statement& host) {
  host.assign("m", "1");
  for (Statement& element : host.body) {
    if (!is_element(element) || std::string_view("vehk").find(element.name[0]) != std::string_view::npos)
      continue;
    const std::string* own = element.find("m");
    element.assign("m", own != nullptr ? "m*(" + *own + ')' : "m");
  }
}

/// The host's parameters whose product is the number of devices in parallel.
std::vector<std::string> multipliers_of(const Statement& host, const LocalParameter& local) {
  // Some libraries declare m and do not pass it on; it then does not multiply the device.
  const bool follows_m =
      declares(host, "m")
          ? std::ranges::any_of(host.body, [](const Statement& each) { return mentions(each, "m"); })
          : can_take_multiplier(host);
  std::vector<std::string> names;
  if (!local.multiplier.empty() || follows_m)
    names.push_back(local.multiplier.empty() ? "m" : local.multiplier);
  if (const auto fingers = finger_count(host); fingers && *fingers != local.multiplier)
    names.push_back(*fingers);
  return names;
}

/// For a host that declares no `m`, and whose job names no multiplier.
void warn_of_multiplier(const Statement& host, const LocalParameter& local, Observer& observer) {
  const std::string where = local.parameter.where.str();
  const auto multiplied = std::ranges::find_if(
      host.body, [](const Statement& each) { return is_element(each) && each.find("m") != nullptr; });
  if (!can_take_multiplier(host)) {
    observer.warn(fmt::format(
        "{}: the mismatch of {} does not fall with `m`, as the subcircuit declares none and holds "
        "elements that we cannot multiply; name its count of parallel devices under `multiplier`",
        where, host.name));
  } else if (multiplied != host.body.end()) {
    observer.warn(fmt::format(
        "{}: {} of {} has its own m={}. If a parameter there counts parallel devices, name it under "
        "`multiplier`. An instance's m=N multiplies that value in the sections with mismatch, but ngspice "
        "may replace it in the others",
        where, multiplied->name, host.name, *multiplied->find("m")));
  }
}

/// The host's name for its width or length, such as r_width for "w". It is `side` if it has none.
std::string size_name(const Statement& host, const std::string& side) {
  const std::vector<std::string>& names = spice::size_parameters(side);
  const auto name =
      std::ranges::find_if(names, [&](const std::string& each) { return declares(host, each); });
  return name != names.end() ? *name : side;
}

/// The two scales that a netlist may have without saying so: the library's, and metres or micrometres.
struct KnownScales {
  explicit KnownScales(double library)
      : large(library > kLargestSideInMetres ? library : 1),
        small(library > kLargestSideInMetres ? 1e-6 : library) {}
  double large;
  double small;
};

/// The expression for the micrometres in one unit of the instance's w and l.
std::string size_unit(const Statement& host, const KnownScales& scales) {
  // Both sides count whatever the law reads, since one alone can be millimetres long.
  const std::string w = size_name(host, "w"), l = size_name(host, "l");
  const std::string area = (declares(host, w) ? w : l) + '*' + (declares(host, l) ? l : w);
  return fmt::format("({0}>0)?({0}*1e6):((({1})<{2:g})?{3:.12g}:{4:.12g})", kNetlistScale, area,
                     kLargestSideInMetres * kLargestSideInMetres, scales.large * 1e6, scales.small * 1e6);
}

/// ngspice picks a bin by the scaled size, and stops with the card's name if there is none. This idle
/// transistor has a bin for each scale that size_unit() gets right, so any other is an error.
std::vector<Statement> scale_guard(const KnownScales& scales) {
  constexpr const char* kCard = "mismatch_needs_param_ck_netlist_scale_equal_to_option_scale";
  constexpr double kSide = 1000;  // So long that ngspice's allowance of 1 nm at a bin's edge does not count.
  const auto bin = [&](int number, double scale) {
    const std::string side =
        fmt::format("{:g}*(({}>0)?{}:{:.12g})", kSide, kNetlistScale, kNetlistScale, scale);
    const std::string least = fmt::format("({}==0)?0:0.999*{}", kMismatchSwitch, side);
    const std::string most = fmt::format("({}==0)?1e30:1.001*{}", kMismatchSwitch, side);
    return Statement{.kind = Kind::Model,
                     .name = fmt::format("{}.{}", kCard, number),
                     .words = {"nmos"},
                     .assignments = {{"level", "54"},
                                     {"version", "4.8"},
                                     {"paramchk", "0"},
                                     {"rdsw", "0"},
                                     {"lmin", least},
                                     {"lmax", most},
                                     {"wmin", "0"},
                                     {"wmax", "1e30"}}};
  };
  return {bin(1, scales.large),
          bin(2, scales.small),
          {.kind = Kind::Element,
           .name = "mck_scale_guard",
           .words = {"0", "0", "0", "0", kCard},
           .assignments = {{"w", "10"}, {"l", spice::format_number(kSide)}}}};
}

/// The expression for one device's sigma: A / (sqrt(2) W^a L^b sqrt(m)), with W and L in micrometres.
std::string sigma_expression(const Statement& host, const std::vector<std::string>& multipliers,
                             const AreaLaw& law, double coefficient, const std::string& unit) {
  std::string text = spice::format_number(coefficient / std::numbers::sqrt2);
  const auto divide = [&](const char* size, double offset, double exponent) {
    if (exponent == 0) return;
    text += fmt::format("/pow({}*{}{},{})", size_name(host, size), unit,
                        offset == 0 ? "" : fmt::format("{:+.12g}", -offset * 1e6), exponent);
  };
  divide("w", law.w_offset, law.w_exponent);
  divide("l", law.l_offset, law.l_exponent);
  return multipliers.empty() ? text : text + "/sqrt(" + spice::join(multipliers, "*") + ')';
}

/// BSIM4's instance parameter delvto shifts vth0 exactly, and spares each instance its copy of the cards.
bool shifts_by_instance(const spice::Library& library, const spice::Variation& variation) {
  if (variation.kind != spice::Variation::Kind::Shift || spice::lower(variation.target) != "vth0")
    return false;
  return !std::ranges::any_of(variation.models, [&](const std::string& model) {
    return std::ranges::any_of(spice::find_cards(library, model, variation.where), [](const Statement* card) {
      return card->find("vth0") != nullptr && !is_bsim4(card);
    });
  });
}

void add_delvto(Statement& host, const Cards& cards, const std::string& symbol) {
  for (Statement& element : host.body) {
    if (!std::ranges::any_of(cards,
                             [&](const Statement* card) { return is_bsim4(card) && uses(element, *card); }))
      continue;
    const std::string* own = element.find("delvto");
    element.assign("delvto", own != nullptr ? '(' + *own + ")+" + symbol : symbol);
  }
}

Statement param_line(const std::string& name, const std::string& value) {
  return {.kind = Kind::Param, .assignments = {{name, value}}};
}

/// A copy of a top-level card for `host`. A top-level parameter that the host hides with one of its own is
/// read through an alias, and is added to `hidden`.
Statement copy_for(const Statement& host, Statement card, const std::vector<std::string>& moves,
                   std::set<std::string>& hidden) {
  const auto unhide = [&](const Statement& declaring) {
    for (const spice::Assignment& own : declaring.assignments) {
      if (std::ranges::count(moves, own.name) > 0 || !mentions(card, own.name)) continue;
      hidden.insert(own.name);
      card.text.clear();
      for (auto& [key, value] : card.assignments) {
        for (auto at = find_word(value, own.name); at != std::string::npos;
             at = find_word(value, own.name, at + 1))
          value.insert(at, kTopLevelAlias);
      }
    }
  };
  unhide(host);
  for (const Statement& statement : host.body) {
    if (statement.kind == Kind::Param) unhide(statement);
  }
  return card;
}

/// Copies in the top-level cards that read `symbol`, so that they see the subcircuit's value of it.
void copy_cards(const spice::Library& library, Statement& host, const std::string& symbol,
                const std::vector<std::string>& moves, std::set<std::string>& hidden) {
  const std::vector<Statement> own = host.body;
  for (const Statement& card : library.statements) {
    if (card.kind != Kind::Model || !mentions(card, symbol)) continue;
    const bool is_hidden = std::ranges::any_of(own, [&](const Statement& statement) {
      return statement.kind == Kind::Model &&
             spice::card_family(statement.name) == spice::card_family(card.name);
    });
    if (!is_hidden &&
        std::ranges::any_of(own, [&](const Statement& element) { return uses(element, card); })) {
      host.body.push_back(copy_for(host, card, moves, hidden));
    }
  }
}

/// Defines `symbol` within the host as that instance's move.
void add_draw(Statement& host, const LocalParameter& local, const std::string& symbol,
              const std::string& draw, double coefficient, const KnownScales& scales) {
  const std::vector<std::string> multipliers = multipliers_of(host, local);
  if (std::ranges::count(multipliers, "m") > 0 && !declares(host, "m")) take_multiplier(host);

  // ngspice draws again at each use of a random parameter, but only once for an alias of it.
  const std::string name = spice::lower(local.parameter.name);
  const std::string alias = "cklocal_z_" + name;
  const std::string unit = "cklocal_um_" + name;
  const AreaLaw& law = local.fit.law;
  std::vector<Statement> lines{param_line(local_draw_name(local), draw),
                               param_line(alias, local_draw_name(local))};
  if (law.w_exponent != 0 || law.l_exponent != 0) lines.push_back(param_line(unit, size_unit(host, scales)));
  lines.push_back(
      param_line(symbol, fmt::format("{}*{}*{}*{}", alias, kMismatchSwitch, kSigmaScale,
                                     sigma_expression(host, multipliers, law, coefficient, unit))));

  // After the subcircuit's own parameters, which may include w and l, but before any that reads the move.
  const auto place = std::ranges::find_if(host.body, [&](const Statement& statement) {
    return statement.kind != Kind::Param || mentions(statement, symbol);
  });
  host.body.insert(place, lines.begin(), lines.end());
}

struct MismatchModels {
  std::vector<Statement> statements;  ///< The whole library.
  std::vector<std::string> hosts;     ///< The subcircuits that draw.
};

/// `source` with the process variables `variations`, and with local moves.
MismatchModels mismatch_models(const MismatchJob& job, const Vector& coefficients,
                               const spice::Library& source, std::vector<spice::Variation> variations,
                               const std::string& draw) {
  std::size_t next_symbol = variations.size();
  for (const LocalParameter& local : job.parameters) {
    const spice::Variation& variation = local.parameter.variation;
    if (!shifts_by_instance(source, variation)) variations.push_back(variation);
  }
  spice::VariedLibrary varied = spice::vary(source, variations);
  spice::Library& library = varied.library;
  const KnownScales scales(source.scale());

  const std::vector<std::string> moves(varied.symbols.begin() + static_cast<std::ptrdiff_t>(next_symbol),
                                       varied.symbols.end());
  std::set<std::string> hidden;

  MismatchModels result;
  for (std::size_t j = 0; j < job.parameters.size(); ++j) {
    const LocalParameter& local = job.parameters[j];
    const spice::Variation& variation = local.parameter.variation;
    const bool by_instance = shifts_by_instance(source, variation);
    const std::string symbol =
        by_instance ? "cklocal_move_" + spice::lower(local.parameter.name) : varied.symbols[next_symbol++];
    if (!by_instance) result.statements.push_back(param_line(symbol, "0"));
    for (const std::string& model : variation.models) {
      const std::string name = host_name(library, model);
      Statement& host = *std::ranges::find_if(library.statements, [&](const Statement& s) {
        return s.kind == Kind::Subcircuit && s.name == name;
      });
      if (declares(host, symbol)) continue;

      if (by_instance) {
        add_delvto(host, spice::find_cards(source, model, variation.where), symbol);
      } else {
        copy_cards(library, host, symbol, moves, hidden);
      }
      if (std::ranges::none_of(host.body,
                               [&](const Statement& statement) { return mentions(statement, symbol); })) {
        throw InputError(
            variation.where,
            fmt::format("no element, card or .param directly within subcircuit '{}' takes '{}', so "
                        "it cannot be drawn there; name the subcircuit that holds the device",
                        name, variation.target));
      }

      add_draw(host, local, symbol, draw, coefficients[j], scales);
      if (std::ranges::count(result.hosts, name) == 0) result.hosts.push_back(name);
    }
  }

  std::ranges::move(library.statements, std::back_inserter(result.statements));
  for (const std::string& name : hidden) result.statements.push_back(param_line(kTopLevelAlias + name, name));
  return result;
}

}  // namespace

bool declares(const Statement& subcircuit, const std::string& name) {
  return subcircuit.find(name) != nullptr ||
         std::ranges::any_of(subcircuit.body, [&](const Statement& statement) {
           return statement.kind == Kind::Param && statement.find(name) != nullptr;
         });
}

std::string device_model(const std::string& model) {
  return spice::lower(model.substr(0, model.find(':')));
}

std::string host_name(const spice::Library& library, const std::string& model) {
  const std::string name = device_model(model);
  return name + (spice::find_subcircuit(library, name) != nullptr ? "" : "_mm");
}

std::string local_draw_name(const LocalParameter& local) {
  return "cklocal_draw_" + spice::lower(local.parameter.name);
}

void add_mismatch_hosts(const MismatchJob& job, spice::Library& library) {
  for (const LocalParameter& local : job.parameters) {
    const Location& where = local.parameter.where;
    for (const std::string& model : local.parameter.variation.models) {
      const std::string name = host_name(library, model);
      if (spice::find_subcircuit(library, name) == nullptr) {
        library.statements.push_back(wrapper_for(library, model, where));
      }

      const Statement& host = *spice::find_subcircuit(library, name);
      for (const std::string& needed :
           {local.fit.law.w_exponent != 0 ? size_name(host, "w") : "",
            local.fit.law.l_exponent != 0 ? size_name(host, "l") : "", local.multiplier}) {
        if (needed.empty() || declares(host, needed)) continue;
        throw InputError(
            where, fmt::format("subcircuit '{}' has no parameter '{}', which the mismatch of {} needs", name,
                               needed, local.parameter.name));
      }
    }
  }
}

void warn_of_mismatch_hosts(const MismatchJob& job, const spice::Library& library, Observer& observer) {
  std::set<std::string> seen;
  for (const LocalParameter& local : job.parameters) {
    for (const std::string& model : local.parameter.variation.models) {
      const Statement& host = *spice::find_subcircuit(library, host_name(library, model));
      if (!seen.insert(host.name).second) continue;

      if (host.name != device_model(model)) {
        const Statement& card = *spice::find_cards(library, model, local.parameter.where).front();
        if (const auto lost = parameters_not_wrapped(card, host); !lost.empty()) {
          observer.warn(
              fmt::format("{}: {} does not take the module's {}, and ngspice ignores them on its X line. "
                          "To set them, put the card in a subcircuit of your own",
                          local.parameter.where.str(), host.name, spice::join(lost, ", ")));
        }
      }
      if (const auto draw = spice::find_local_draw(library, host)) {
        observer.warn(
            fmt::format("{}: {} has the library's own mismatch. A netlist that switches it on gets the job's "
                        "as well in mc "
                        "and the _mm sections, unless it sets {}=0",
                        draw->str(), host.name, kMismatchSwitch));
      }
      if (local.multiplier.empty() && !declares(host, "m")) warn_of_multiplier(host, local, observer);
    }
  }
}

double parallel_devices(const spice::Library& library, const spice::Device& device,
                        const LocalParameter& local) {
  // A device that is no host itself reaches the parameter through a card, which `m` multiplies.
  const Statement* host = spice::find_subcircuit(library, host_name(library, device.model));
  std::map<std::string, double> values =
      host != nullptr ? numeric_defaults(*host) : std::map<std::string, double>();
  for (const auto& [name, value] : device.instance)
    values[name] = spice::parse_number(value, spice::NumberSyntax::Netlist).value_or(1);

  double count = 1;
  for (const std::string& name :
       host != nullptr ? multipliers_of(*host, local) : std::vector<std::string>{"m"}) {
    if (values.contains(name)) count *= values.at(name);
  }
  return count;
}

void add_mismatch(spice::Section& section, const MismatchJob& job, const Vector& coefficients,
                  const PcmJob& pcm_job, const std::string& draw) {
  MismatchModels models =
      section.models
          ? mismatch_models(job, coefficients, {.statements = std::move(*section.models)}, {}, draw)
          : mismatch_models(job, coefficients, pcm_job.library, pcm_job.variations(), draw);
  section.models = std::move(models.statements);

  const KnownScales scales(pcm_job.library.scale());
  section.guards = scale_guard(scales);

  const auto add_switch = [&](const std::string& name, const char* value, const std::string& meaning) {
    if (std::ranges::count(section.params, name, &spice::Assignment::name) > 0) return;
    section.params.push_back({name, value});
    section.comments.push_back(fmt::format("  {:<16}  {}", name, meaning));
  };
  add_switch(kMismatchSwitch, "1", "1 or 0: mismatch, which each instance draws for itself");
  add_switch(kSigmaScale, "1", "multiplies every sigma");
  add_switch(kNetlistScale, "0",
             fmt::format("the netlist's .option scale, if that is neither {:g} nor {:g}", scales.large,
                         scales.small));
  section.comments.push_back("Mismatch acts on X instances of: " + spice::join(models.hosts, ", "));
  if (section.name != spice::kMonteCarloSection) section.comments.emplace_back(kSeedingNote);
}

}  // namespace cornerkit::bpv
