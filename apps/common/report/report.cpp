#include "report/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "report/escape.hpp"

namespace cornerkit::app {
namespace {

constexpr const char* kStyle = R"(
body{margin:0;background:#fff;color:#1c2430;font:14px/1.5 Helvetica,Arial,"Liberation Sans",sans-serif}
header{background:#16283f;color:#fff}
header>div,nav>div,main{max-width:1120px;margin:0 auto;padding:0 24px}
header>div{display:flex;align-items:center;justify-content:space-between;gap:24px;padding:18px 24px}
h1{margin:0;font-size:23px;overflow-wrap:anywhere}
header p{margin:0;color:#b9c7da}
.badge{padding:5px 18px;border-radius:4px;font-size:16px;font-weight:700;letter-spacing:.06em}
.badge.pass{background:#1a7f4b}.badge.fail{background:#c62f2f}
nav{background:#f3f5f8;border-bottom:1px solid #dde2e9}
nav>div{display:flex;flex-wrap:wrap;gap:2px 22px;padding:9px 24px}
nav a{color:#1f5fa8;text-decoration:none}nav a:hover{text-decoration:underline}
main{padding-top:8px;padding-bottom:48px}
h2{margin:30px 0 12px;padding-bottom:5px;border-bottom:1px solid #dde2e9;font-size:19px}
h3{margin:22px 0 8px;font-size:15px}
p,li{max-width:62em;overflow-wrap:anywhere}
.box{max-width:none;margin:14px 0;padding:9px 14px;border-left:4px solid #98a2b0;background:#f3f5f8;color:#1c2430}
.box ul{margin:4px 0 0;padding-left:20px}.box li{max-width:none}summary{cursor:pointer}
.box.good{border-color:#1a7f4b;background:#eaf6ef}.box.warn{border-color:#c98a00;background:#fdf5e1}
.box.bad{border-color:#c62f2f;background:#fcebeb}
.facts{display:flex;flex-wrap:wrap;gap:12px;margin:16px 0}
.facts div{min-width:110px;padding:9px 16px;border:1px solid #dde2e9;border-radius:6px}
.facts span{display:block;color:#5b6675;font-size:12px}.facts b{font-size:20px}
.good{color:#14693d}.warn{color:#8f6200}.bad{color:#b92525}.muted{color:#6b7583}
.table{margin:12px 0 18px;overflow-x:auto}
table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}
th,td{padding:4px 11px;border-bottom:1px solid #e8ebf0;text-align:left;vertical-align:top}
th{background:#f3f5f8;border-bottom-color:#b8c0cc;vertical-align:bottom}
tbody tr:hover{background:#f7f9fc}td.bad{background:#fcebeb;font-weight:700}td.warn{background:#fdf5e1}
.number{text-align:right}td.number{white-space:nowrap}
.caption,figcaption{margin:4px 0;color:#5b6675;font-size:12.5px}
.figures{display:flex;flex-wrap:wrap;gap:18px 20px;margin:14px 0}
figure{max-width:100%;margin:0;break-inside:avoid}figure>svg{display:block;max-width:100%;height:auto}
figcaption{width:0;min-width:100%;overflow-wrap:anywhere}
pre{padding:10px 14px;border-radius:4px;background:#f3f5f8;overflow-x:auto}
pre,.files td:last-child{font:12px/1.6 Menlo,Consolas,"DejaVu Sans Mono",monospace}
.files td:first-child{overflow-wrap:anywhere}
@media print{nav{display:none}*{print-color-adjust:exact}}
)";

const char* class_of(Tone tone) {
  constexpr std::array kClasses{"", "good", "warn", "bad", "muted"};
  return kClasses[static_cast<std::size_t>(tone)];
}

std::string element(const char* tag, const std::string& classes, const std::string& text) {
  return fmt::format("<{0}{1}>{2}</{0}>", tag, classes.empty() ? "" : " class=\"" + classes + '"',
                     escape_markup(text));
}

std::string list_html(const std::vector<std::string>& items) {
  std::string html = "<ul>";
  for (const auto& item : items) html += element("li", "", item);
  return html + "</ul>";
}

std::string table_html(const DisplayTable& table, const std::vector<bool>& numeric) {
  std::string html = "<table><thead><tr>";
  for (std::size_t i = 0; i < table.headers.size(); ++i)
    html += element("th", numeric[i] ? "number" : "", table.headers[i]);
  html += "</tr></thead><tbody>\n";
  for (const auto& row : table.rows) {
    html += "<tr>";
    for (std::size_t i = 0; i < numeric.size(); ++i) {
      const Cell cell = i < row.size() ? row[i] : Cell();
      const char* gap = numeric[i] && cell.tone != Tone::Plain ? " " : "";
      html += element("td", fmt::format("{}{}{}", numeric[i] ? "number" : "", gap, class_of(cell.tone)),
                      cell.text);
    }
    html += "</tr>\n";
  }
  return html + "</tbody></table>";
}

// The rest of a long list is folded, so that it does not push the first picture off the screen.
std::string notice(const char* title, Tone tone, const std::vector<std::string>& items) {
  constexpr std::ptrdiff_t kMostUnfolded = 4;
  if (items.empty()) return {};
  const auto fold = items.begin() + std::min<std::ptrdiff_t>(std::ssize(items), kMostUnfolded);
  std::string html = list_html({items.begin(), fold});
  if (fold != items.end()) {
    html += fmt::format("<details><summary>and {} more</summary>{}</details>", items.end() - fold,
                        list_html({fold, items.end()}));
  }
  return fmt::format("<div class=\"box {}\"><b>{} ({})</b>{}</div>\n", class_of(tone), title, items.size(),
                     html);
}

}  // namespace

void Report::add_block(const std::string& html) {
  if (std::exchange(in_figures_, false)) body_ += "</div>\n";
  body_ += html + '\n';
}

void Report::section(const std::string& title) {
  sections_.push_back(title);
  add_block(fmt::format("<h2 id=\"s{}\">{}</h2>", sections_.size(), escape_markup(title)));
}

void Report::subsection(const std::string& title) {
  add_block(element("h3", "", title));
}

void Report::text(const std::string& paragraph, Tone tone) {
  add_block(element("p", tone == Tone::Plain ? "" : std::string("box ") + class_of(tone), paragraph));
}

void Report::list(const std::vector<std::string>& items) {
  add_block(list_html(items));
}

void Report::code(const std::string& lines) {
  add_block(element("pre", "", lines));
}

void Report::facts(const std::vector<Fact>& facts) {
  std::string html = "<div class=\"facts\">";
  for (const auto& fact : facts) {
    html +=
        "<div>" + element("span", "", fact.label) + element("b", class_of(fact.tone), fact.value) + "</div>";
  }
  add_block(html + "</div>");
}

void Report::table(const DisplayTable& table, const std::string& caption) {
  add_block("<div class=\"table\">" + (caption.empty() ? "" : element("p", "caption", caption)) +
            table_html(table, numeric_columns(table)) + "</div>");
}

void Report::figure(const Svg& svg, const std::string& caption) {
  if (!std::exchange(in_figures_, true)) body_ += "<div class=\"figures\">\n";
  body_ +=
      "<figure>" + svg.markup + (caption.empty() ? "" : element("figcaption", "", caption)) + "</figure>\n";
}

std::string Report::html(const ReportFrame& frame) const {
  Report whole = *this;
  if (!frame.notes.empty()) {
    whole.section("Notes on the input");
    whole.list(frame.notes);
  }
  whole.section("Files");
  const std::vector<bool> all_text(numeric_columns(frame.provenance).size(), false);
  whole.add_block("<div class=\"table files\">" + table_html(frame.provenance, all_text) + "</div>");
  std::string links;
  for (std::size_t i = 0; i < whole.sections_.size(); ++i) {
    links += fmt::format("<a href=\"#s{}\">{}</a>", i + 1, escape_markup(whole.sections_[i]));
  }
  const bool passed = frame.failures.empty();
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
      "'unsafe-inline'\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>{0}</title><style>{1}</style></head><body>\n"
      "<header><div><div><h1>{0}</h1><p>{2}</p></div><span class=\"badge {3}\">{4}</span></div></header>\n"
      "<nav><div>{5}</div></nav>\n<main>\n{6}{7}{8}</main></body></html>\n",
      escape_markup(frame.title), kStyle, escape_markup(frame.subtitle), passed ? "pass" : "fail",
      passed ? "PASS" : "FAIL", links, notice("Requirements missed", Tone::Bad, frame.failures),
      notice("Warnings", Tone::Warn, frame.warnings), whole.body_);
}

}  // namespace cornerkit::app
