#include "plain/benches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bench/device_element.hpp"
#include "bench/tolerances.hpp"
#include "plain/commands.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

// The bench's own copy of one of an entry's probes, which has the hint.
const Probe& hinted_probe(const Bench& bench, std::size_t offset) {
  auto probe = bench.probes.begin();
  for (; offset > 0; ++probe) offset -= probe->outputs();
  return *probe;
}

// The deck of benches that share a load.
class PlainDeck {
 public:
  PlainDeck(const DeckMaker& decks, const std::vector<RoutedBench>& group)
      : decks_(decks), first_(*group[0].bench) {
    for (const auto& [bench, route] : group) {
      rung_ = std::max(rung_, route->first_rung);
      has_warnings_ = has_warnings_ || !route->warnings.empty();
    }
    resets_ = group[0].route->reuse == Reuse::Never;
    if (!first_.device) circuit_ = write_statements(first_.circuit);
  }

  void add(const BenchPlan::Entry& entry, const Bench& bench, const PrintedAs& printed) {
    // `reset` also undoes the options of the commands.
    const Probe& first = entry.recipe.probes[0];
    const Ladder& ladder = first.kind == Probe::Kind::Ring ? kFixedStep
                           : bench.device                  ? kSmallSignal
                                                           : ladder_for(first.analysis);
    const std::string options = fmt::format("option {}\n", ladder.at(rung_));
    CommandWriter writer(entry.recipe, resets_ ? "reset\n" + options : "");
    for (const std::size_t offset : entry.offsets) {
      const Probe& probe = hinted_probe(bench, offset);
      writer.add(probe, bench.device ? instance_for(*bench.device, probe) : "");
    }

    commands_ += '\n' + write_comment(entry.name + (printed.unit.empty() ? "" : ", in " + printed.unit));
    if (!resets_ && options != options_) commands_ += options_ = options;
    commands_ += writer.finish(entry.name, printed.factor);
  }

  std::string text() const {
    std::string text = fmt::format(".temp {}\n{}", format_number(first_.temperature), circuit_);
    if (has_warnings_) {
      text += '\n' +
              write_comment(
                  "With these idle transistors BSIM4 checks and clamps its cards at each analysis, as at the "
                  "first.") +
              decks_.idle_transistors();
    }
    if (resets_)
      text +=
          '\n' + write_comment("ngspice changes this circuit at each analysis, so each follows a `reset`.");
    return text + "\n.control\n" + commands_ + "\nif $?batchmode\nquit\nend\n.endc\n.end\n";
  }

 private:
  // The name of the device's instance that suits the probe, which is added at its first use.
  std::string instance_for(const Device& device, const Probe& probe) {
    const bool is_tied = is_diode_connected(probe);
    const auto [entry, is_new] = instances_.try_emplace({&device, is_tied});
    if (!is_new) return entry->second;

    std::string name =
        (is_identifier(device.name) ? lower(device.name) : "device") + (is_tied ? "_tied" : "");
    while (std::ranges::any_of(instances_, [&](const auto& other) { return other.second == name; }))
      name += '_';
    const std::string drain = plain_node('d', name);
    const std::string gate = plain_node('g', name);
    const std::string body = probe.has_gate ? plain_node('b', name) : "0";

    circuit_ +=
        '\n' + write_comment("Device " + device.name + (is_tied ? ", with its collector on its base" : ""));
    circuit_ += fmt::format("v{0} {0} {1} dc 0 ac 0\n", drain, is_tied ? gate : "0");
    if (probe.has_gate) {
      circuit_ += fmt::format("v{0} {0} 0 dc 0 ac 0\n", gate);
      circuit_ += fmt::format("v{0} {0} {1} dc 0\n", body, is_tied && probe.direction.vbs != 0 ? gate : "0");
    }
    circuit_ += write_statements(
        {device_instance(decks_.top(), decks_.scale(), device, '_' + name, {drain, gate, "0", body})});
    return entry->second = name;
  }

  const DeckMaker& decks_;
  const Bench& first_;
  int rung_ = 0;
  bool has_warnings_ = false;
  bool resets_ = false;
  std::map<std::pair<const Device*, bool>, std::string> instances_;
  std::string circuit_;
  std::string commands_;
  std::string options_;  // As last set.
};

// ngspice 39 does not look for the file of a `.lib` line beside the included file that holds the line.
std::string search_path(const std::vector<DeckLibrary>& libraries) {
  std::vector<std::string> folders;
  for (const DeckLibrary& library : libraries) {
    for (const auto& [file, section, where] : library.sources) {
      const std::string folder = '"' + file.parent_path().string() + '"';
      if (section.empty() && file.is_absolute() && std::ranges::count(folders, folder) == 0)
        folders.push_back(folder);
    }
  }
  // Plain `set` would put the path in lower case.
  return folders.empty() ? "" : fmt::format("setcs sourcepath = ( {} )\n", join(folders, " "));
}

}  // namespace

std::vector<PlainDecks::Bench> plain_benches(const BenchPlan& plan, const DeckMaker& decks,
                                             const std::vector<RoutedBench>& benches,
                                             const std::vector<PrintedAs>& printed) {
  std::vector<PlainDecks::Bench> result;
  for (const std::vector<std::size_t>& numbers : decks.share_decks(benches)) {
    std::vector<RoutedBench> group;
    group.reserve(numbers.size());
    for (const std::size_t number : numbers) group.push_back(benches[number]);

    PlainDeck deck(decks, group);
    std::string first_name;
    for (std::size_t i = 0; i < plan.entries.size(); ++i) {
      const BenchPlan::Entry& entry = plan.entries[i];
      if (std::ranges::count(numbers, entry.bench) == 0 || entry.recipe.formula.empty()) continue;
      if (first_name.empty()) first_name = entry.name;
      deck.add(entry, plan.benches[entry.bench], printed.at(i));
    }
    if (!first_name.empty()) result.push_back({result.empty() ? "" : '-' + first_name, deck.text()});
  }
  return result;
}

std::vector<DeckFile> deck_files(const PlainDecks& decks, const std::vector<DeckLibrary>& libraries) {
  // The file also keeps ngspice from reading the one in the user's home folder.
  std::vector<DeckFile> files{
      {".spiceinit", write_comment("ngspice reads this when it starts in this folder.") +
                         startup_commands(decks.ngspice) + "set num_threads=1\n" + search_path(libraries)}};
  for (const DeckLibrary& library : libraries) {
    std::string models;
    for (const auto& [file, section, where] : library.sources) {
      models += section.empty() ? fmt::format(".include '{}'\n", file.string())
                                : fmt::format(".lib '{}' {}\n", file.string(), section);
    }
    for (const auto& [name, value] : library.params) models += fmt::format(".param {}={}\n", name, value);

    for (const auto& [suffix, text] : decks.benches) {
      const std::string name = library.name + suffix + ".cir";
      files.push_back({name, write_comment(fmt::format(
                                 "PCMs of {}. Run `ngspice -b {}` in this folder, for its .spiceinit.",
                                 library.name, name)) +
                                 models + text});
    }
  }
  return files;
}

}  // namespace cornerkit::spice
