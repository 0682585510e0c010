#include "datalog/fields.hpp"

#include <algorithm>
#include <map>

#include "spice/text.hpp"
#include "table/cell.hpp"

namespace cornerkit::app {
namespace {

const std::map<std::string, FieldRole, std::less<>> kFieldRoles{{"lot", FieldRole::Lot},
                                                                {"run", FieldRole::Lot},
                                                                {"batch", FieldRole::Lot},
                                                                {"wafer", FieldRole::Wafer},
                                                                {"waf", FieldRole::Wafer},
                                                                {"wf", FieldRole::Wafer},
                                                                {"slot", FieldRole::Wafer},
                                                                {"id", FieldRole::Die},
                                                                {"sample", FieldRole::Die},
                                                                {"die", FieldRole::Die},
                                                                {"site", FieldRole::Die},
                                                                {"chip", FieldRole::Die},
                                                                {"part", FieldRole::Die},
                                                                {"shot", FieldRole::Die},
                                                                {"reticle", FieldRole::Die},
                                                                {"dierow", FieldRole::Die},
                                                                {"diecol", FieldRole::Die},
                                                                {"x", FieldRole::Die},
                                                                {"y", FieldRole::Die},
                                                                {"diex", FieldRole::Die},
                                                                {"diey", FieldRole::Die},
                                                                {"xcoord", FieldRole::Die},
                                                                {"ycoord", FieldRole::Die},
                                                                {"temp", FieldRole::Temperature},
                                                                {"temperature", FieldRole::Temperature},
                                                                {"tempc", FieldRole::Temperature},
                                                                {"testtemp", FieldRole::Temperature},
                                                                {"tsttemp", FieldRole::Temperature},
                                                                {"chucktemp", FieldRole::Temperature},
                                                                {"vdd", FieldRole::Condition},
                                                                {"vcc", FieldRole::Condition},
                                                                {"supply", FieldRole::Condition},
                                                                {"bias", FieldRole::Condition},
                                                                {"condition", FieldRole::Condition},
                                                                {"corner", FieldRole::Condition},
                                                                {"split", FieldRole::Condition},
                                                                {"insertion", FieldRole::Condition},
                                                                {"statistic", FieldRole::Condition},
                                                                {"stat", FieldRole::Condition}};

/// What may follow "lot", "wafer" or "site" in a name.
const std::vector<std::string> kNumberWords{"id", "no", "nr", "num", "number", "name"};

/// The ends of the headers of verdicts. Under the first kind a no speaks against the row, under the second a
/// yes, and under the third only a word that says so.
const std::vector<std::string> kApprovingHeaders{"valid", "validity", "pass", "passed", "ok", "good"};
const std::vector<std::string> kRejectingHeaders{"invalid", "fail",     "failed", "void",
                                                 "exclude", "excluded", "reject", "scrap"};
const std::vector<std::string> kVerdictHeaders{
    "status",  "state",       "flag",    "flags",    "passfail", "pf",      "result", "verdict",
    "quality", "disposition", "comment", "comments", "remark",   "remarks", "note",   "notes"};
const std::vector<std::string> kBadStatusStarts{
    "invalid", "notvalid", "fail",   "void",    "bad",     "reject",    "scrap",      "abort",   "err",
    "alarm",   "exclude",  "ignore", "discard", "timeout", "nocontact", "compliance", "overflow"};
const std::vector<std::string> kBadStatusWords{"f", "ng", "nok", "open", "short"};
const std::vector<std::string> kYesWords{"1", "y", "yes", "true", "x"};
const std::vector<std::string> kNoWords{"0", "n", "no", "false"};

bool ends_with_any(const std::string& name, const std::vector<std::string>& endings) {
  return std::ranges::any_of(endings, [&](const std::string& ending) { return name.ends_with(ending); });
}

struct TitleWord {
  std::string_view text;
  bool ends_key = false;     ///< A colon, an equals sign or the cell's end follows it.
  bool is_assigned = false;  ///< A colon or an equals sign does.
};

std::vector<TitleWord> title_words(std::string_view title) {
  constexpr std::string_view kKeyEnds = ":=,;|\t";
  constexpr std::string_view kBreaks = ":=,;|\t \"#";
  std::vector<TitleWord> words;
  for (std::size_t at = title.find_first_not_of(kBreaks); at != std::string_view::npos;) {
    const std::size_t end = std::min(title.find_first_of(kBreaks, at), title.size());
    const std::size_t next = title.find_first_not_of(kBreaks, end);
    const std::string_view gap = title.substr(end, next - end);
    words.push_back({title.substr(at, end - at), gap.find_first_of(kKeyEnds) != std::string_view::npos,
                     gap.find_first_of(":=") != std::string_view::npos});
    at = next;
  }
  return words;
}

std::string fact_name(FieldRole role) {
  return role == FieldRole::Lot ? "lot" : role == FieldRole::Wafer ? "wafer" : "temperature";
}

}  // namespace

std::string squeezed(std::string_view text) {
  std::string result = spice::lower(text);
  std::erase_if(result, [](char c) { return !spice::is_letter(c) && !spice::is_digit(c); });
  return result;
}

FieldRole role_of(std::string_view header) {
  const std::string name = squeezed(header);
  if (const auto found = kFieldRoles.find(name); found != kFieldRoles.end()) return found->second;
  for (const std::string& ending : kNumberWords) {
    if (!name.ends_with(ending)) continue;
    const auto found = kFieldRoles.find(name.substr(0, name.size() - ending.size()));
    if (found != kFieldRoles.end() && names_die(found->second)) return found->second;
  }
  return FieldRole::None;
}

bool is_status_header(std::string_view header) {
  const std::string name = squeezed(header);
  return ends_with_any(name, kApprovingHeaders) || ends_with_any(name, kRejectingHeaders) ||
         ends_with_any(name, kVerdictHeaders);
}

bool is_bad_status(std::string_view header, std::string_view cell) {
  const std::string word = squeezed(cell);
  const auto starts_word = [&](const std::string& start) { return word.starts_with(start); };
  if (std::ranges::any_of(kBadStatusStarts, starts_word)) return true;
  // "Invalid" ends as "Valid" does, and "Pass/Fail" as "Fail", so the order matters.
  const std::string name = squeezed(header);
  if (!ends_with_any(name, kVerdictHeaders)) {
    if (ends_with_any(name, kRejectingHeaders)) return std::ranges::count(kYesWords, word) > 0;
    if (std::ranges::count(kNoWords, word) > 0) return true;
  }
  return std::ranges::count(kBadStatusWords, word) > 0;
}

std::vector<std::string> usual_field_headers() {
  return {"lot", "lot id", "wafer", "wafer id", "waf", "site", "site id", "die", "part id"};
}

std::vector<TitleFact> facts_in(std::string_view title) {
  const std::vector<TitleWord> words = title_words(title);
  std::vector<TitleFact> facts;
  for (std::size_t i = 0; i + 1 < words.size(); ++i) {
    const FieldRole role = role_of(words[i].text);
    if (role == FieldRole::Condition && words[i].is_assigned) {
      facts.push_back({role, squeezed(words[i].text), std::string(words[i + 1].text)});
      ++i;
      continue;
    }
    if (role != FieldRole::Lot && role != FieldRole::Wafer && role != FieldRole::Temperature) continue;
    const bool has_two_words = std::ranges::count(kNumberWords, squeezed(words[i + 1].text)) > 0 ||
                               (words[i + 1].text.starts_with('(') && looks_like_unit(words[i + 1].text));
    if (has_two_words && ++i + 1 == words.size()) break;
    const std::string_view value = words[i + 1].text;
    // "Wafer 3" names a wafer, and "Wafer acceptance test" does not.
    if (!words[i].ends_key && !(words.size() <= 3 && std::ranges::any_of(value, spice::is_digit))) continue;
    if (role == FieldRole::Temperature && !temperature_in(value)) continue;
    facts.push_back({role, fact_name(role), std::string(value)});
    ++i;
  }
  return facts;
}

std::optional<double> temperature_in(std::string_view text) {
  return number_with_either_mark(text.substr(0, text.find_first_not_of("0123456789+-.,")));
}

}  // namespace cornerkit::app
