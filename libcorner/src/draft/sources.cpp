#include "draft/sources.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "spice/row_words.hpp"
#include "spice/text.hpp"

namespace cornerkit::corner {
namespace {

namespace fs = std::filesystem;

// A file of switches is small. In bytes.
constexpr std::uintmax_t kLargestSettingsFile = 200'000;

// Those whose names mean typical, the plainest first: "typical" before "res_typical" and "tt_mm".
std::vector<std::string> typical_sections(std::vector<std::string> sections) {
  static const std::vector<std::string> kTypicalWords{"tt", "typ", "typical", "nom", "nominal"};
  std::erase_if(sections, [](const std::string& section) {
    const std::vector<std::string> words = spice::plain_words(section);
    return std::ranges::find_first_of(words, kTypicalWords) == words.end();
  });
  std::ranges::stable_sort(sections, {},
                           [](const std::string& section) { return spice::plain_words(section).size(); });
  return sections;
}

// The names among `wanted` that a file defines, if it holds nothing but `.param` lines and options.
std::vector<std::string> settings_in(const fs::path& file, const std::set<std::string>& wanted,
                                     const spice::FileReader& read) {
  std::vector<std::string> names;
  try {
    if (!spice::list_sections(file, read).empty()) return {};
    for (const spice::Statement& statement : spice::read_library({{file, "", {}}}, read).statements) {
      if (statement.kind == spice::Statement::Kind::Option) continue;
      if (statement.kind != spice::Statement::Kind::Param) return {};
      for (const spice::Assignment& assignment : statement.assignments) {
        if (wanted.contains(assignment.name)) names.push_back(assignment.name);
      }
    }
  } catch (const spice::InputError&) {
    return {};  // It is no library.
  }
  return names;
}

// Some PDKs keep their switches in a file beside the models, which every deck is to include first.
std::optional<DraftSource> find_settings_file(const DraftJob& job, const spice::Library& library) {
  const std::set<std::string> undefined = spice::undefined_names(library);
  if (undefined.empty()) return std::nullopt;

  static const std::set<std::string> kExtensions{".lib", ".inc", ".spice", ".ngspice", ".sp", ".mod", ".par"};
  const fs::path folder = job.file.parent_path();
  std::set<fs::path> files;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, error)) {
    const fs::path extension = entry.path().extension();
    if ((extension == job.file.extension() || kExtensions.contains(extension)) &&
        entry.is_regular_file(error) && entry.file_size(error) <= kLargestSettingsFile)
      files.insert(folder / entry.path().filename());
  }

  std::optional<DraftSource> best;
  std::size_t most = 0;
  for (const fs::path& file : files) {
    const std::vector<std::string> names = settings_in(file, undefined, job.read);
    if (names.size() <= most) continue;
    most = names.size();
    best = {{file, "", {}}, {"this file, as it defines " + spice::join_some(names, 4, 3)}};
  }
  return best;
}

}  // namespace

spice::Library read_draft_library(const DraftJob& job, Draft& draft) {
  const std::vector<std::string> sections = spice::list_sections(job.file, job.read);
  draft.other_sections = typical_sections(sections);
  for (const std::string& section : job.sections)
    draft.sources.push_back({{job.file, section, {"--section"}}});
  if (job.sections.empty() && sections.empty()) draft.sources.push_back({{job.file, "", {}}});
  if (draft.sources.empty()) {
    if (draft.other_sections.empty() && sections.size() > 1) {
      throw spice::InputError({job.file.string()}, "no section's name means typical; give --section one of " +
                                                       spice::join_some(sections, 30, 30));
    }
    const std::string& section = (draft.other_sections.empty() ? sections : draft.other_sections).front();
    draft.sources.push_back({{job.file, section, {}}, {"the section"}});
  }
  for (const DraftSource& each : draft.sources)
    std::erase(draft.other_sections, spice::lower(each.source.section));

  const auto read_sources = [&] {
    std::vector<spice::LibrarySource> sources;
    sources.reserve(draft.sources.size());
    for (const DraftSource& each : draft.sources) sources.push_back(each.source);
    spice::Library read = spice::read_library(sources, job.read, job.simulator.ngspice.compatibility);
    spice::adapt_library(read, job.simulator.ngspice);  // The job gives the same warnings when it runs.
    return read;
  };
  spice::Library library = read_sources();
  const std::optional<DraftSource> settings = find_settings_file(job, library);
  if (!settings) return library;
  draft.sources.insert(draft.sources.begin(), *settings);
  return read_sources();
}

}  // namespace cornerkit::corner
