// Follows includes and sections, and builds the tree of statements.
#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <optional>
#include <set>
#include <sstream>
#include <utility>

#include "netlist/behavioural.hpp"
#include "netlist/statement_parser.hpp"
#include "spice/number.hpp"
#include "spice/text.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {
namespace {

namespace fs = std::filesystem;
using Kind = Statement::Kind;

constexpr std::size_t kDeepestInclude = 64;
constexpr std::size_t kDeepestSubcircuit = 64;
// Files that each include the next twice grow without a cycle.
constexpr std::size_t kMostIncludes = 100'000;
constexpr std::size_t kMostBytes = std::size_t{1} << 29;

const std::map<std::string, Kind, std::less<>> kKept{
    {".param", Kind::Param},       {".params", Kind::Param},     {".model", Kind::Model},
    {".subckt", Kind::Subcircuit}, {".macro", Kind::Subcircuit}, {".func", Kind::Function},
    {".option", Kind::Option},     {".options", Kind::Option},   {".opt", Kind::Option},
    {".global", Kind::Other},      {".ic", Kind::Other},         {".nodeset", Kind::Other},
    {".if", Kind::Other},          {".elseif", Kind::Other},     {".else", Kind::Other},
    {".endif", Kind::Other}};
const std::set<std::string, std::less<>> kWithoutEffect{".end",     ".title",     ".prot",  ".unprot",
                                                        ".protect", ".unprotect", ".width", ".backanno"};
// Analyses, outputs and the temperature belong to a bench, not to a library.
const std::set<std::string, std::less<>> kLeftOut{
    ".op",   ".dc",    ".ac",   ".tran", ".noise", ".tf",      ".pz",   ".sens", ".disto",  ".sp",
    ".four", ".print", ".plot", ".save", ".probe", ".measure", ".meas", ".temp", ".csparam"};
// The options that change a device's currents, and that every bench sets for itself.
const std::map<std::string, std::string> kOverriddenOptions{
    {"temp", "which are measured at the job's `temperature`"},
    {"gmin", "which are measured without its leakage"}};

template <class Map>
std::vector<std::string> keys_of(const Map& map) {
  std::vector<std::string> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.push_back(entry.first);
  return keys;
}

class Reader {
 public:
  explicit Reader(const FileReader& read, const std::string& compatibility = "") : read_(read) {
    library_.compatibility = compatibility;
  }

  void include(const fs::path& path, const std::string& section, const Location& where) {
    const SourceFile& file = open(path, where);
    const std::string label = section.empty() ? file.name() : file.name() + " (" + section + ")";
    if (const auto first = std::ranges::find(chain_, label); first != chain_.end()) {
      throw InputError(where, "include cycle: " + join({first, chain_.end()}, " -> ") + " -> " + label);
    }
    if (chain_.size() == kDeepestInclude) {
      throw InputError(where, fmt::format("includes are nested more than {} deep", kDeepestInclude));
    }
    if (++includes_ > kMostIncludes)
      throw InputError(where, fmt::format("more than {} includes", kMostIncludes));
    chain_.push_back(label);
    if (section.empty()) {
      include_whole(file, where);
    } else if (const auto found = file.sections().find(section); found != file.sections().end()) {
      read_span(file, found->second);
    } else {
      const auto names = keys_of(file.sections());
      throw InputError(where,
                       fmt::format("{} has no section '{}'{}", file.name(), section,
                                   names.empty() ? "; it has none at all" : did_you_mean(section, names)));
    }
    chain_.pop_back();
  }

  void include_whole(const SourceFile& file, const Location& where) {
    const std::size_t before = bytes_;
    for (const auto& span : file.outside()) read_span(file, span);
    if (bytes_ == before && !file.sections().empty() && chain_.size() == 1) {
      auto names = keys_of(file.sections());
      if (names.size() > 40) names.resize(40);
      throw InputError(
          where, fmt::format("{} holds only sections; name one, such as {}", file.name(), join(names, ", ")));
    }
  }

  void keep_header(const SourceFile& file) {
    for (auto& paragraph : file.licence_paragraphs()) {
      if (std::ranges::count(library_.header, paragraph) == 0)
        library_.header.push_back(std::move(paragraph));
    }
  }

  Library finish() {
    if (!open_.empty())
      throw InputError(open_.back().where, "subcircuit '" + open_.back().name + "' has no .ends");
    drop_ignored_coefficients(library_);
    return std::move(library_);
  }

 private:
  const SourceFile& open(const fs::path& path, const Location& where) {
    std::error_code error;
    const fs::path identity = fs::canonical(path, error);
    auto& file = files_[error ? path.lexically_normal() : identity];
    if (file) return *file;
    std::string text;
    try {
      text = read_(path);
    } catch (const InputError& fault) {
      throw InputError(where, fault.what());
    }
    // Through a symbolic link, ".." means something else than it spells.
    const fs::path name =
        fs::equivalent(path.lexically_normal(), path, error) ? path.lexically_normal() : path;
    file = std::make_unique<SourceFile>(std::move(text), Location{name.string(), 1});
    library_.files.push_back(name);
    if (std::ranges::count(folders_, name.parent_path()) == 0) folders_.push_back(name.parent_path());
    keep_header(*file);
    return *file;
  }

  void read_span(const SourceFile& file, SourceFile::Span span) {
    for (auto& line : file.logical_lines(span, library_)) {
      const Location where{file.name(), line.number};
      const std::string keyword = keyword_of(line.text);
      bytes_ += line.text.size() + sizeof(Statement);
      if (bytes_ > kMostBytes)
        throw InputError(where, "with its includes the library is larger than 512 MiB");
      if (keyword == ".lib" || keyword == ".include" || keyword == ".inc" || keyword == ".incl") {
        follow(keyword, line.text, where);
      } else if (keyword == ".ends" || keyword == ".eom") {
        close_subcircuit(where);
      } else if (const auto kept = kKept.find(keyword); kept != kKept.end()) {
        add(parse_statement(kept->second, std::move(line), file.name()));
      } else if (kLeftOut.contains(keyword)) {
        library_.warnings.push_back(where.str() + ": left out " + keyword +
                                    ", which belongs to a test bench");
      } else if (keyword == ".hdl" || keyword == ".osdi") {
        library_.warnings.push_back(where.str() + ": left out " + keyword + "; " + kOnlyJobsLoadCode);
      } else if (!keyword.empty() && is_letter(keyword[0])) {
        add_element(parse_statement(Kind::Element, std::move(line), file.name()));
      } else if (!kWithoutEffect.contains(keyword)) {
        throw InputError(where, fmt::format("'{}' is not a statement of a SPICE library{}",
                                            keyword.substr(0, 40), did_you_mean(keyword, keys_of(kKept))));
      }
    }
  }

  void follow(const std::string& keyword, const std::string& text, const Location& where) {
    auto words = split_words(std::string_view(text).substr(keyword.size()));
    std::erase(words, "+");
    const bool is_lib = keyword == ".lib" && !(words.size() == 1 && is_file_name(words[0]));
    if (words.size() != (is_lib ? 2U : 1U) || words.back().empty()) {
      throw InputError(where, keyword + (is_lib ? " needs a file and a section" : " needs one file") +
                                  "; put a name with spaces in quotes");
    }
    note_namesake(words[0], where);
    include(fs::path(where.file).parent_path() / words[0], is_lib ? lower(words[1]) : "", where);
  }

  // Newer versions of ngspice look for a file beside each that they have read, the earliest first.
  void note_namesake(const fs::path& name, const Location& where) {
    const fs::path own_folder = fs::path(where.file).parent_path();
    for (const fs::path& folder : folders_) {
      if (folder == own_folder || name.is_absolute()) return;
      std::error_code ignored;
      if (!fs::is_regular_file(folder / name, ignored)) continue;
      if (fs::equivalent(folder / name, own_folder / name, ignored)) return;
      return library_.warnings.push_back(fmt::format(
          "{}: read {}, as ngspice 39 does, but ngspice 46 would take {} for it. Rename one of them",
          where.str(), (own_folder / name).string(), (folder / name).string()));
    }
  }

  // Of two lines that set the scale, ngspice obeys the first and other simulators the last.
  void settle_scale(Statement& option) {
    const std::string* text = option.find("scale");
    if (text == nullptr || !open_.empty()) return;
    if (!first_scale_) first_scale_ = {*text, option.where};
    const auto& [first, first_place] = *first_scale_;
    const auto number = parse_number(*text, NumberSyntax::Netlist);
    if (number ? number == parse_number(first, NumberSyntax::Netlist) : *text == first) return;

    library_.warnings.push_back(fmt::format("{}: left out scale={}, since ngspice keeps the scale={} of {}",
                                            option.where.str(), *text, first, first_place.str()));
    option.assign("scale", first);
  }

  void note_overridden_options(const Statement& option) {
    for (const auto& [key, remark] : kOverriddenOptions) {
      if (const std::string* value = option.find(key))
        library_.warnings.push_back(
            fmt::format("{}: {}={} does not hold for the PCMs, {}; it does in a deck "
                        "that loads this line and sets no other",
                        option.where.str(), key, *value, remark));
    }
  }

  void add_element(Statement element) {
    if (element.name == "simulator" || element.name == "parameters" || element.name == "library") {
      throw InputError(element.where, kSpectreIsNotRead);
    }
    if (element.words.empty()) {
      throw InputError(element.where,
                       "'" + element.name.substr(0, 40) + "' has no nodes; is a '+' or '*' missing?");
    }
    add(std::move(element));
  }

  // PSpice's ".model NEW ako:OLD TYPE (...)" is the card OLD with some parameters changed.
  void inherit(Statement& card) {
    const bool is_apart = card.words[0] == "ako:" && card.words.size() > 1;
    const std::string name = is_apart ? card.words[1] : card.words[0].substr(4);
    for (const auto* statements : {&innermost(), &library_.statements}) {
      const auto base = std::ranges::find_if(
          *statements, [&](const Statement& each) { return each.kind == Kind::Model && each.name == name; });
      if (base == statements->end()) continue;
      const std::vector<Assignment> changes = std::exchange(card.assignments, base->assignments);
      for (const auto& [key, value] : changes) card.assign(key, value);
      card.words = base->words;
      if (card.fault.empty()) card.fault = base->fault;
      card.text.clear();
      return;
    }
    card.fault =
        InputError(card.where, fmt::format("no card '{}' stands before this one, which is based on it", name))
            .what();
  }

  void add(Statement statement) {
    if (statement.kind == Kind::Model && statement.words[0].starts_with("ako:") &&
        Mode(library_.compatibility).pspice)
      inherit(statement);
    if (statement.kind == Kind::Option) {
      settle_scale(statement);
      note_overridden_options(statement);
    }
    if (!statement.fault.empty()) library_.warnings.push_back(statement.fault + "; this card cannot be used");
    if (statement.kind != Kind::Subcircuit) return innermost().push_back(std::move(statement));
    if (open_.size() == kDeepestSubcircuit)
      throw InputError(statement.where, "subcircuits are nested too deeply");
    open_.push_back(std::move(statement));
  }

  void close_subcircuit(const Location& where) {
    if (open_.empty()) throw InputError(where, ".ends without a .subckt");
    Statement subcircuit = std::move(open_.back());
    open_.pop_back();
    innermost().push_back(std::move(subcircuit));
  }

  std::vector<Statement>& innermost() { return open_.empty() ? library_.statements : open_.back().body; }

  const FileReader& read_;
  std::map<fs::path, std::unique_ptr<SourceFile>> files_;
  std::vector<fs::path> folders_;  // Of the files, in the order in which they were read.
  std::optional<std::pair<std::string, Location>> first_scale_;
  std::vector<std::string> chain_;
  std::vector<Statement> open_;
  std::size_t includes_ = 0;
  std::size_t bytes_ = 0;
  Library library_;
};

}  // namespace

std::string read_plain_file(const fs::path& path) {
  std::error_code ignored;
  std::ifstream file;
  if (fs::is_regular_file(path, ignored)) file.open(path, std::ios::binary);
  if (!file.is_open()) throw InputError({}, "cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

Library read_library(const std::vector<LibrarySource>& sources, const FileReader& read) {
  return read_library(sources, read, "");
}

Library read_library(const std::vector<LibrarySource>& sources, const FileReader& read,
                     const std::string& compatibility) {
  Reader reader(read, compatibility);
  for (const auto& source : sources) reader.include(source.file, lower(source.section), source.where);
  return reader.finish();
}

Library parse_library(std::string_view text, const Location& origin, const FileReader& read) {
  Reader reader(read);
  const SourceFile file(std::string(text), origin);
  reader.keep_header(file);
  reader.include_whole(file, origin);
  return reader.finish();
}

std::string section_as_file(const std::string& text, const std::string& file_name, const std::string& section,
                            const std::string& compatibility) {
  const Library library = read_library(
      {{file_name, section}}, [&](const fs::path&) { return text; }, compatibility);
  // The opening comments hold the licences, and say how to simulate.
  std::string result;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line) && (line.empty() || line.starts_with('*'));) {
    if (!line.starts_with("*#")) result += line + '\n';
  }
  result += write_comment(fmt::format("This is section {} alone, for .include.", section));
  for (const Library::Range& range : library.ranges)
    result += write_comment(fmt::format("cornerkit range {} {} {}", range.param, range.min, range.max));
  return result + write_statements(library.statements);
}

std::vector<std::string> list_sections(const fs::path& file, const FileReader& read) {
  return keys_of(SourceFile(read(file), {file.string(), 1}).sections());
}

}  // namespace cornerkit::spice
