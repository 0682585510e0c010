#include "corners/draft.hpp"

#include <algorithm>
#include <sstream>

#include "corner/draft.hpp"
#include "datalog/datalog.hpp"
#include "job/yaml_text.hpp"
#include "pcm/read_pcm_job.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "table/limits.hpp"

namespace cornerkit::app {
namespace {

using corner::Draft;
using Lines = std::vector<std::string>;

Lines comma_separated(const std::optional<std::string>& text) {
  Lines parts;
  std::istringstream list(text.value_or(""));
  for (std::string part; std::getline(list, part, ',');) parts.emplace_back(spice::trim(part));
  return parts;
}

// A job expands $NAME in a path.
std::string job_path(const std::string& path) {
  std::string text;
  for (const char c : path) text += c == '$' ? "$$" : std::string(1, c);
  return text;
}

spice::NgspiceSetup read_draft_setup(const Session& session) {
  spice::NgspiceSetup setup;
  setup.compatibility = spice::lower(session.text("--compatibility").value_or(""));
  if (session.flag("--compatibility")) {
    if (const std::string cause = spice::why_not_a_mode(setup.compatibility); !cause.empty())
      throw InputError({"--compatibility"}, cause);
  }
  for (const std::string& file : comma_separated(session.text("--osdi"))) {
    record_input_at(file, {"--osdi"});
    setup.osdi.push_back(std::filesystem::absolute(file).string());
  }
  return setup;
}

void add_simulator(Lines& lines, const spice::NgspiceSetup& setup) {
  if (!setup.compatibility.empty() || !setup.osdi.empty()) lines.emplace_back("simulator:");
  if (!setup.compatibility.empty()) lines.push_back("  compatibility: " + yaml_word(setup.compatibility));
  Lines files = setup.osdi;
  std::ranges::transform(files, files.begin(), job_path);
  if (!files.empty()) lines.push_back("  osdi: " + yaml_words(files));
}

std::string guess_comment(const corner::Guesses& guesses) {
  return guesses.empty() ? "" : "GUESS: " + spice::join(guesses, "; ") + '.';
}

// A comment, folded to the width of a terminal.
void add_comment(Lines& lines, const std::string& text, const std::string& indent = "") {
  constexpr std::size_t kWidth = 110;
  lines.push_back(indent + '#');
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (lines.back().size() + word.size() >= kWidth) lines.push_back(indent + "#  ");
    lines.back() += ' ' + word;
  }
}

void add_models(Lines& lines, const Draft& draft) {
  lines.emplace_back("models:");
  for (const auto& [source, guesses] : draft.sources) {
    lines.push_back(fmt::format("  - {{file: {}{}}}{}{}", yaml_word(job_path(source.file)),
                                source.section.empty() ? "" : ", section: " + yaml_word(source.section),
                                guesses.empty() ? "" : "  # ", guess_comment(guesses)));
  }
  if (!draft.other_sections.empty())
    add_comment(
        lines,
        "Other typical sections, which --section can add: " + spice::join(draft.other_sections, ", ") + '.',
        "  ");

  std::vector<YamlLine> settings;
  for (const std::string& name : draft.zeroed.switches)
    settings.push_back({name, "0", "GUESS: this turns the randomness off."});
  for (const std::string& name : draft.zeroed.undefined)
    settings.push_back({name, "0", "GUESS: the library reads this name and does not define it."});
  if (!settings.empty()) lines.emplace_back("set:");
  std::ranges::copy(yaml_entries(settings), std::back_inserter(lines));

  lines.push_back(
      fmt::format("temperature: {:g}  # GUESS: {}.", draft.temperature,
                  draft.temperature_is_stated ? "some rows state it" : "the simulator's default"));
}

// ngspice quotes whole lines, and gives its cause after them.
std::string shortened(const std::string& cause) {
  constexpr std::size_t kEndShown = 60;
  if (cause.size() < 3 * kEndShown) return cause;
  const std::size_t head = cause.find(' ', kEndShown);
  const std::size_t tail = cause.rfind(' ', cause.size() - kEndShown);
  return head < tail && tail != std::string::npos ? cause.substr(0, head) + " ..." + cause.substr(tail)
                                                  : cause;
}

std::vector<YamlLine> device_entries(const std::vector<corner::DraftDevice>& devices) {
  constexpr int kSizeDigits = 6;
  std::vector<YamlLine> entries;
  for (const auto& [device, guesses, fault] : devices) {
    std::string text =
        fmt::format("{{model: {}, type: {}", yaml_word(device.model), spice::device_type_name(device.type));
    if (device.w) text += fmt::format(", w: {:.{}g}u", *device.w * 1e6, kSizeDigits);
    if (device.l) text += fmt::format(", l: {:.{}g}u", *device.l * 1e6, kSizeDigits);
    if (device.vdd) text += fmt::format(", vdd: {:g}", *device.vdd);
    if (!device.pins.empty()) text += ", pins: " + yaml_words(device.pins);
    entries.push_back({device.name, text + '}',
                       fault.empty() ? guess_comment(guesses) : "Not simulated: " + shortened(fault)});
  }
  return entries;
}

void add_devices(Lines& lines, const Draft& draft) {
  lines.insert(lines.end(), {"", "devices:"});
  std::ranges::copy(yaml_entries(device_entries(draft.devices)), std::back_inserter(lines));
  if (!draft.other_devices.empty())
    add_comment(lines, "No PCM measures these, so they stay typical in every corner:", "  ");
  for (const std::string& line : yaml_entries(device_entries(draft.other_devices)))
    lines.push_back("  #" + line.substr(1));
  if (!draft.other_models.empty())
    add_comment(lines, "Not recognised as devices: " + spice::join(draft.other_models, ", ") + '.', "  ");
}

bool picks_row(const std::vector<LimitRow>& rows, std::size_t row, const std::string& query) {
  try {
    return find_limit(rows, query, true) == &rows[row];
  } catch (const InputError&) {
    return false;  // It matches several.
  }
}

// The fewest of the row's words, from its first on, that pick it alone.
std::optional<std::string> spec_words(const std::vector<LimitRow>& rows, std::size_t row) {
  std::string text = rows[row].name + ' ' + spice::join(rows[row].labels, " ");
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("()[]|,;=@").find(c) != std::string_view::npos; }, ' ');
  Lines words;
  std::istringstream stream(text);
  for (std::string word; stream >> word;) words.push_back(word);
  if (!picks_row(rows, row, spice::join(words, " "))) return std::nullopt;

  for (std::size_t k = words.size() - 1; k > 0; --k) {
    Lines fewer = words;
    fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(k));
    if (picks_row(rows, row, spice::join(fewer, " "))) words = fewer;
  }
  return spice::join(words, " ");
}

// A row that no words can tell from another has its limits copied.
std::string limit_keys(const corner::DraftPcm& pcm, const std::vector<LimitRow>& rows) {
  std::string unit = pcm.unit.empty() ? "" : ", unit: " + yaml_word(pcm.unit);
  if (!pcm.row) return unit;
  const LimitRow& row = rows[*pcm.row];
  if (row.name == pcm.measurement.name) return "";
  if (const auto words = spec_words(rows, *pcm.row)) return ", spec: " + yaml_word(*words);

  std::string keys = unit;
  for (const auto& [key, value] : {std::pair{"lsl", row.lsl}, {"target", row.target}, {"usl", row.usl}}) {
    if (value) keys += fmt::format(", {}: {}", key, spice::format_number(*value));
  }
  return keys;
}

YamlLine pcm_entry(const corner::DraftPcm& pcm, const Draft& draft, const std::vector<LimitRow>& rows) {
  const spice::Measurement& test = pcm.measurement;
  std::string text = fmt::format("{{device: {}, measure: {}", test.device.name, facts_of(test.measure).name);
  for (const auto& [key, value] : {std::pair{spice::is_bipolar(test.device.type) ? "vbe" : "vgs", test.vgs},
                                   {spice::is_bipolar(test.device.type) ? "vce" : "vds", test.vds},
                                   {"vsb", test.vsb},
                                   {"voltage", test.voltage},
                                   {"current", test.current}}) {
    if (value) text += fmt::format(", {}: {}", key, spice::format_engineering(*value));
  }
  if (test.temperature != draft.temperature) text += fmt::format(", temperature: {:g}", test.temperature);

  const std::string nominal = !pcm.nominal ? "Not simulated."
                                           : fmt::format("Simulates as {:.4g}{}.", *pcm.nominal,
                                                         pcm.is_outside ? ", OUTSIDE its limits" : "");
  return {test.name, text + limit_keys(pcm, rows) + '}',
          std::string(spice::trim(nominal + ' ' + guess_comment(pcm.guesses)))};
}

void add_pcms(Lines& lines, const Draft& draft, const std::vector<LimitRow>& rows) {
  const bool has_limits = !draft.pcms.empty() && draft.pcms.front().row;
  lines.insert(
      lines.end(),
      {"", has_limits ? "pcm:" : "pcm:  # Give each the fab's `lsl` and `usl`: a corner needs limits."});
  std::vector<YamlLine> entries;
  entries.reserve(draft.pcms.size());
  for (const corner::DraftPcm& pcm : draft.pcms) entries.push_back(pcm_entry(pcm, draft, rows));
  std::ranges::copy(yaml_entries(entries), std::back_inserter(lines));

  if (!draft.simulation_fault.empty())
    add_comment(lines, "A simulation failed: " + draft.simulation_fault, "  ");
  if (!draft.unread_columns.empty())
    add_comment(lines, "Columns that were not read: " + spice::join(draft.unread_columns, ", ") + '.', "  ");
  if (!draft.unmatched.empty()) add_comment(lines, "Rows that were not matched:", "  ");
  for (const auto& [i, cause] : draft.unmatched) {
    const LimitRow& row = rows[i];
    const std::string labels = row.labels.empty() ? "" : ", " + row.labels.front();
    add_comment(lines,
                fmt::format("- {}:{}, {}{}: {}.", std::filesystem::path(row.where.file).filename().string(),
                            row.where.line, row.name, labels, cause),
                "  ");
  }
}

void add_corners(Lines& lines, const Draft& draft) {
  lines.insert(lines.end(), {"", "parameters: auto", "", "corners:"});
  Lines screens;
  bool is_off_centre = false;
  for (const corner::DraftPcm& pcm : draft.pcms) {
    if (pcm.is_screen) screens.push_back(pcm.measurement.name);
    is_off_centre = is_off_centre || (pcm.is_outside && !pcm.is_screen);
  }
  lines.emplace_back(
      is_off_centre
          ? "  center: true  # GUESS: a nominal is outside its limits. First check its test conditions."
          : "  center: false  # true first moves tt onto the targets.");
  if (!screens.empty() && screens.size() < draft.pcms.size()) {
    lines.push_back(fmt::format(
        "  ignore: {}  # GUESS: a lone limit is a screen, and no edge of the process.", yaml_words(screens)));
  }
  lines.emplace_back("  # cover: 3  # Keeps ff and ss 3 sigma from tt at every size and temperature.");
}

}  // namespace

std::vector<CommandOption> draft_options() {
  return {{"--draft", "LIBRARY", "Print a job for this library; it takes no job file"},
          {"--section", "NAME,...", "With --draft, the library's typical sections"},
          {"--specs", "TABLE,...", "With --draft, the tables of limits"},
          {"--osdi", "FILE,...", "With --draft, as `simulator.osdi`"},
          {"--compatibility", "MODE", "With --draft, as `simulator.compatibility`"}};
}

void refuse_draft_options(const Session& session) {
  for (const CommandOption& option : draft_options()) {
    if (session.flag(option.name)) throw InputError({}, option.name + " needs --draft; a job names its own");
  }
}

std::string draft_job_text(const Session& session) {
  for (const auto& given : session.given) {
    if (std::ranges::count(draft_options(), given.first, &CommandOption::name) == 0)
      throw InputError({}, given.first + " is for a job, and not for --draft");
  }
  corner::DraftJob job{.file = *session.text("--draft"),
                       .sections = comma_separated(session.text("--section")),
                       .read = read_input,
                       .simulator = {.workers = session.workers, .ngspice = read_draft_setup(session)}};
  const std::optional<std::string> specs = session.text("--specs");
  Lines tables = specs && std::filesystem::exists(*specs) ? Lines{*specs} : comma_separated(specs);
  std::vector<LimitRow> rows;
  for (const std::string& table : tables)
    std::ranges::move(read_limits(TableFile(TableSource{table, {"--specs"}})), std::back_inserter(rows));
  for (const LimitRow& row : rows)
    job.rows.push_back({row.name, row.labels, row.lsl, row.target, row.usl, row.unit, row.where, row.fault,
                        row.other_cells});

  const Draft draft = corner::draft_job(job, terminal());

  Lines lines{"# Drafted by corner-extract --draft. Check each GUESS against the fab's test conditions.",
              "# Paths are relative to this file, so save it in the folder where it was drafted."};
  for (const std::string& note : notes_logged()) add_comment(lines, "Note: " + note);
  lines.emplace_back("version: 1");
  add_models(lines, draft);
  add_simulator(lines, job.simulator.ngspice);
  std::ranges::transform(tables, tables.begin(), job_path);
  if (!tables.empty()) lines.push_back("specs: " + yaml_words(tables));
  add_devices(lines, draft);
  add_pcms(lines, draft, rows);
  add_corners(lines, draft);

  if (!rows.empty()) log_info("matched {} of {} rows", rows.size() - draft.unmatched.size(), rows.size());
  if (!draft.simulation_fault.empty())
    log_warning("some PCMs could not be simulated: {}", draft.simulation_fault);
  return spice::join(lines, "\n") + '\n';
}

}  // namespace cornerkit::app
