#include "netlist/statement_parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "spice/number.hpp"
#include "spice/text.hpp"

namespace cornerkit::spice {
namespace {

using Kind = Statement::Kind;

bool is_number(std::string_view text) {
  return parse_number(text, NumberSyntax::Netlist).has_value();
}

class Scanner {
 public:
  Scanner(std::string_view source, Location where, Kind kind)
      : text_(lower(source)), where_(std::move(where)), kind_(kind) {
    for (std::size_t i = text_.find('\n'); i != std::string::npos; i = text_.find('\n', i + 1)) {
      text_[i + 1] = ' ';  // The continuation's '+'.
    }
  }

  /// Moves to the next field, if there is one.
  bool more() {
    const auto separates = [&](char c) {
      return is_space(c) || c == ',' || (kind_ == Kind::Model && (c == '(' || c == ')'));
    };
    while (at_ < text_.size() && separates(text_[at_])) ++at_;
    return at_ < text_.size();
  }

  std::string_view word() { return token(kind_ == Kind::Model); }

  bool take_equals() {
    skip_spaces();
    if (!at_equals()) return false;
    ++at_;
    skip_spaces();
    return true;
  }

  /// On a .param line a bare expression may hold spaces, and runs to the next "name =".
  std::string_view value(std::string_view name) {
    const std::size_t start = at_;
    if (at_ == text_.size() || token(false).empty()) fail(fmt::format("'{}' has no value", name));
    std::size_t end = at_;
    if (take_equals() && is_identifier(std::string_view(text_).substr(start, end - start))) {
      fail(fmt::format("'{}' has no value", name));
    }
    at_ = end;
    if (text_[end] == ',' && is_digit(text_[end - 1]) && is_digit(text_[end + 1]) && kind_ != Kind::Element) {
      ++at_;
      token(false);
      fail(fmt::format("{}: {}", name,
                       why_not_a_number(text_.substr(start, at_ - start), NumberSyntax::Netlist)));
    }
    while (kind_ == Kind::Param && more() && !token(false).empty() && !take_equals()) {
      end = std::string_view(text_).substr(0, at_).find_last_not_of(" \t\n") + 1;
    }
    at_ = end;
    return std::string_view(text_).substr(start, end - start);
  }

  ValueSpan span_of(std::string_view part) const {
    return {static_cast<std::size_t>(part.data() - text_.data()), part.size()};
  }

  std::string_view rest() const { return trim(std::string_view(text_).substr(at_)); }

  [[noreturn]] void fail(const std::string& cause) const {
    // Comment lines within a statement are gone, so a later line's number is not known exactly.
    throw InputError(where_, text_.find('\n') < at_ ? "in the statement that starts here: " + cause : cause);
  }

 private:
  void skip_spaces() {
    while (at_ < text_.size() && is_space(text_[at_])) ++at_;
  }

  bool at_equals() const {
    return text_[at_] == '=' && text_[at_ + 1] != '=' &&
           (at_ == 0 || std::string_view("=<>!").find(text_[at_ - 1]) == std::string_view::npos);
  }

  std::string_view token(bool stop_at_parenthesis) {
    const std::size_t start = at_;
    int depth = 0;
    for (; at_ < text_.size(); ++at_) {
      const char c = text_[at_];
      if (depth == 0 && (is_space(c) || c == ',' || c == ')' || at_equals())) break;
      if (depth == 0 && c == '(' && stop_at_parenthesis) break;
      if (c == '\'' || c == '"') {
        const std::size_t close = text_.find(c, at_ + 1);
        if (close == std::string::npos) fail(fmt::format("a {} is not closed", c));
        at_ = close;
      }
      if (c == '(' || c == '{' || c == '[') ++depth;
      if (c == ')' || c == '}' || c == ']') --depth;
      if (depth < 0) fail(fmt::format("a '{}' closes nothing", c));
    }
    if (depth > 0) fail("a bracket is not closed");
    return std::string_view(text_).substr(start, at_ - start);
  }

  std::string text_;
  std::size_t at_ = 0;
  Location where_;
  Kind kind_;
};

void read_fields(Scanner& scanner, Statement& statement, std::vector<ValueSpan>* spans = nullptr) {
  const bool is_card = statement.kind == Kind::Model;
  for (bool follows_tc = false; scanner.more();) {
    std::string_view word = scanner.word();
    if (word.empty()) scanner.fail(fmt::format("unexpected '{}'", scanner.rest().substr(0, 1)));
    if (word.starts_with("params:")) word.remove_prefix(7);
    if (word.empty()) continue;
    if (scanner.take_equals()) {
      const std::string_view written = scanner.value(word);
      if (spans != nullptr) spans->push_back(scanner.span_of(written));
      std::string value = bare_expression(written);
      // ngspice evaluates `type` only if it is braced, and the writer adds no braces to it.
      if (is_card && word == "type" && value != written && !is_number(value)) value = '{' + value + '}';
      if (is_card && value.find_first_not_of("0123456789.e") == std::string::npos && !is_letter(value[0]) &&
          !is_number(value) && !is_word_parameter(word)) {
        scanner.fail(fmt::format("{}: {}", word, why_not_a_number(value, NumberSyntax::Netlist)));
      }
      follows_tc = statement.kind == Kind::Element && statement.name.find_first_of("rc") == 0 && word == "tc";
      statement.assignments.push_back({follows_tc ? "tc1" : std::string(word), std::move(value)});
    } else if (std::exchange(follows_tc, false)) {
      // A resistor's `tc=1m 10u` or `tc=1m,10u` is a list of its two temperature coefficients.
      statement.assignments.push_back({"tc2", bare_expression(word)});
    } else if (statement.kind == Kind::Param) {
      scanner.fail(fmt::format("'{}' has no value", word));
    } else if (is_card && statement.words.size() > 1 && is_number(word)) {
      // Old cards leave out the '='.
      statement.assignments.push_back({statement.words.back(), std::string(word)});
      statement.words.pop_back();
      if (spans != nullptr) spans->push_back(scanner.span_of(word));
    } else if (is_card && !statement.words.empty() && !is_identifier(word) &&
               statement.words.back() != "ako:") {
      scanner.fail(fmt::format("'{}' stands without a parameter name; an expression needs quotes", word));
    } else {
      statement.words.emplace_back(word);
    }
  }
}

bool is_balanced(std::string_view text) {
  const auto count = [&](char c) { return std::ranges::count(text, c); };
  return count('{') == count('}') && count('\'') % 2 == 0 && count('"') % 2 == 0;
}

// ".func f(a, b) = body" or ".param f(a, b) = body"; the '=' may be missing.
void read_function(const Scanner& scanner, Statement& statement) {
  const std::string_view text = scanner.rest();
  const std::size_t open = text.find('(');
  const std::size_t close = text.find(')');
  if (close == std::string_view::npos || open > close) scanner.fail("a function needs its arguments in ()");
  statement.kind = Kind::Function;
  statement.name = trim(text.substr(0, open));
  std::string arguments(text.substr(open + 1, close - open - 1));
  std::ranges::replace(arguments, ',', ' ');
  statement.words = split_words(arguments);
  std::string_view body = trim(text.substr(close + 1));
  if (body.starts_with('=')) body = trim(body.substr(1));
  if (body.empty()) scanner.fail("the function has no body");
  statement.assignments.push_back({statement.name, bare_expression(body)});
}

}  // namespace

std::string bare_expression(std::string_view text) {
  const bool wrapped = text.size() >= 2 && ((text[0] == '\'' && text.find('\'', 1) == text.size() - 1) ||
                                            (text[0] == '{' && text.find('}') == text.size() - 1));
  if (wrapped) text = trim(text.substr(1, text.size() - 2));
  // Within braces, as in {"-bias/2"}, double quotes hold an expression too.
  if (wrapped && text.size() > 2 && text[0] == '"' && text.find('"', 1) == text.size() - 1)
    text = text.substr(1, text.size() - 2);
  std::string result(text);
  bool in_quotes = false;
  for (char& c : result) {
    if (c == '\'') in_quotes = !in_quotes;
    if (c == '{' || (c == '\'' && in_quotes)) c = '(';
    if (c == '}' || c == '\'') c = ')';
    if (c == '\n') c = ' ';
  }
  return result;
}

bool is_word_parameter(std::string_view name) {
  return name == "version" || name == "mfg" || name == "type";
}

std::vector<ValueSpan> value_spans(const Statement& statement) {
  std::vector<ValueSpan> spans;
  if (statement.kind == Kind::Function || statement.kind == Kind::Other) return spans;
  Scanner scanner(statement.text, statement.where, statement.kind);
  scanner.word();
  if ((statement.kind == Kind::Model || statement.kind == Kind::Subcircuit) && scanner.more()) scanner.word();
  Statement unused{.kind = statement.kind};
  read_fields(scanner, unused, &spans);
  return spans;
}

Statement parse_statement(Kind kind, LogicalLine line, const std::string& file) {
  Statement statement{.kind = kind, .text = std::move(line.text), .where = {file, line.number}};
  Scanner scanner(statement.text, statement.where, kind);
  if (statement.text.find('`') != std::string::npos) scanner.fail("a '`' is not allowed: ngspice may run it");
  if (kind == Kind::Other) {
    statement.name = keyword_of(statement.text);
    statement.words = split_words(scanner.rest().substr(statement.name.size()));
    return statement;
  }
  const std::string keyword(scanner.word());
  if (kind == Kind::Function ||
      (kind == Kind::Param && scanner.rest().find('(') < scanner.rest().find('='))) {
    read_function(scanner, statement);
    return statement;
  }
  if (kind == Kind::Element) statement.name = keyword;
  if (kind == Kind::Model || kind == Kind::Subcircuit) {
    if (scanner.more()) statement.name = scanner.word();
    if (statement.name.empty()) scanner.fail(keyword + " has no name");
  }
  try {
    read_fields(scanner, statement);
  } catch (const InputError& fault) {
    // ngspice drops a card that nothing uses without reading it, unless its braces or quotes are unbalanced.
    if (kind != Kind::Model || statement.words.empty() || !is_balanced(statement.text)) throw;
    statement.fault = fault.what();
  }
  if (kind == Kind::Model && statement.words.empty())
    scanner.fail("card '" + statement.name + "' has no type");
  return statement;
}

}  // namespace cornerkit::spice
