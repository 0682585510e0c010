#include "report/report.hpp"

#include <cmath>
#include <random>

#include "report/scale.hpp"
#include "support/catch.hpp"
#include "support/environment.hpp"

namespace cornerkit::app {
namespace {

using Labels = std::vector<std::string>;

Labels labels_for(double least, double most, bool log = false) {
  return Scale({.log = log}, {log, least, most}, 400, 80).labels();
}

// One of each kind of plot, from the same values and under the same label.
std::vector<Svg> every_plot(const std::vector<double>& v, const std::string& label, bool log) {
  const Axis axis{label, log};
  const std::vector<Marker> markers{{label, v[0]}, {label, v[1]}};
  return {
      draw(XyPlot{label,
                  axis,
                  axis,
                  axis,
                  {{label, v, v}, {label, v, {v[3]}, Stroke::Cloud, kRed, true}},
                  markers,
                  markers}),
      draw(Histogram{label, axis, {{label, v}, {}}, markers}),
      draw(HeatMap{label, {label, label}, {label, label}, {{v[0], v[1]}, {v[2]}}, label}),
      draw(IntervalChart{label,
                         {label},
                         {{label, v[0], v[1], v[2], v, label, true}, {label, {}, v[3]}, {}},
                         log,
                         axis,
                         label}),
      draw(BarChart{label, axis, {label, label, label}, {{label, v}, {}}, markers}),
      draw(FieldMap{
          label, label, label, label, {0, 1}, {0, 2}, v, log, v[0] > 0, true, {}, {}, {{label, 0, 0.5}}})};
}

}  // namespace

TEST_CASE("axes get round ticks with one prefix") {
  CHECK(labels_for(0.03, 0.97) == Labels{"0", "0.2", "0.4", "0.6", "0.8", "1.0"});
  CHECK(labels_for(-1.9e-4, 2.5e-4) ==
        Labels{"\u2212200\u00b5", "\u2212100\u00b5", "0", "100\u00b5", "200\u00b5", "300\u00b5"});
  CHECK(labels_for(2e-12, 3e-9, true) == Labels{"10⁻¹²", "10⁻¹¹", "10⁻¹⁰", "10⁻⁹", "10⁻⁸"});
  CHECK(labels_for(1, 12, true) == Labels{"1", "2", "5", "10"});
  Scale scale({.log = true, .min = 1, .max = 100}, {}, 400, 80);
  scale.place(300, 100);
  CHECK(scale(10) == Approx(200));
  CHECK(scale.value_at(200) == Approx(10));
}

TEST_CASE("numbers are shown as people write them") {
  CHECK(show_number(0.123456) == "0.1235");
  CHECK(show_number(20000) == "20000");
  CHECK(show_number(-1.5e-9) == "-1.5e-9");
  CHECK(show_number(NAN) == "-");
  CHECK(show_percent(0.0123, 2, true) == "+1.23%");
  CHECK(show_percent(-1e-9) == "0.00%");
}

TEST_CASE("plots of any values and labels are well-formed and hold no NaN coordinates") {
  const std::vector<double> pool{0, 1, 1, -1, 1 + 1e-15, 1e-320, 3e-18, 5e7, 1e299, -1e308, NAN, INFINITY};
  std::mt19937 random(8);
  std::string all = "<all>" + draw(XyPlot{}).markup + draw(Histogram{}).markup + draw(HeatMap{}).markup +
                    draw(IntervalChart{}).markup + draw(BarChart{}).markup + draw(FieldMap{}).markup;
  for (int trial = 0; trial < 150; ++trial) {
    std::vector<double> values(4);
    for (double& value : values) value = pool[random() % pool.size()];
    const std::string label = trial % 10 == 0 ? std::string(300, 'W') : "</svg>\"&\x01\xB5";
    CAPTURE(values, trial);
    for (const Svg& plot : every_plot(values, label, trial % 2 == 0)) {
      REQUIRE(plot.markup.find("nan") == std::string::npos);
      all += plot.markup;
    }
  }
  const test::TempDir dir;
  dir.write("all.xml", all + "</all>");
  const test::Run check = test::run({"xmllint", "--noout", "--huge", "all.xml"}, dir.path());
  INFO(check.err.substr(0, 500));
  CHECK(check.exit_code == 0);
}

TEST_CASE("thinning a long series keeps its outlier") {
  Series cloud{.stroke = Stroke::Cloud};
  for (int i = 0; i < 100'000; ++i) {
    cloud.x.push_back(std::sin(i));
    cloud.y.push_back(std::cos(i));
  }
  XyPlot plot{.x = {.min = -2, .max = 2}, .y = {.min = -2, .max = 2}, .series = {cloud}};
  const std::size_t size = draw(plot).markup.size();
  CHECK(size < 20'000);
  plot.series[0].x[54'321] = 1.9;
  CHECK(draw(plot).markup.size() > size);
}

TEST_CASE("a logarithmic row puts the geometric mean in the middle of its band") {
  const auto marker = [](const IntervalRow& row) {
    const std::string svg = draw(IntervalChart{.rows = {row}, .scale_each_row = true}).markup;
    const std::size_t start = svg.rfind("<path", svg.find("<title>"));
    return svg.substr(start, svg.find("<title>") - start);
  };
  const std::string middle = marker({.low = 0, .high = 2, .points = {1}});
  CHECK(marker({.low = 1, .high = 100, .points = {10}, .log = true}) == middle);
  CHECK(marker({.low = -100, .high = -1, .points = {-10}, .log = true}) == middle);
  CHECK(marker({.low = 1, .high = 100, .points = {10}}) != middle);
}

TEST_CASE("a heat map's scale has a negative side only if a value is negative") {
  const auto map = [](double value) {
    return draw(HeatMap{.rows = {"a"}, .columns = {"b", "c"}, .values = {{value, 4}}}).markup;
  };
  const auto negative_tick = ContainsSubstring(">\u22124<");
  const auto deepest_blue = ContainsSubstring("#1c549e");
  const auto deepest_red = ContainsSubstring("#ac1c28");
  CHECK_THAT(map(-1), negative_tick && deepest_blue && deepest_red);
  for (const double value : {0.0, 1.0, std::nan("")}) {
    CHECK_THAT(map(value), !ContainsSubstring("\u2212") && !deepest_blue && deepest_red);
    CHECK_THAT(map(value), ContainsSubstring(">0<"));
  }
}

TEST_CASE("a long list of warnings shows its start, and folds the rest") {
  const std::string html = Report().html({.warnings = {"one", "two", "three", "four", "five", "six"}});
  CHECK_THAT(html,
             ContainsSubstring("<li>four</li></ul><details><summary>and 2 more</summary><ul><li>five</li>"));
  CHECK_THAT(Report().html({.warnings = {"one"}}), !ContainsSubstring("<details"));
}

TEST_CASE("a report escapes all text and links its sections") {
  const std::string text = "<i>";
  Report report;
  report.section(text);
  report.subsection(text);
  report.text(text, Tone::Warn);
  report.list({text});
  report.code(text);
  report.facts({{text, text}});
  report.table({{text, "value"}, {{text, {"1.5", Tone::Bad}}, {text}}}, text);
  report.figure(draw(XyPlot{.title = text}), text);
  const std::string html = report.html({text, text, {text}, {text}, {{text}, {{text}}}});
  CHECK_THAT(html, !ContainsSubstring(text) && !ContainsSubstring("://"));
  CHECK_THAT(html, ContainsSubstring("<a href=\"#s1\">&lt;i&gt;</a>") && ContainsSubstring(">FAIL<"));
  CHECK_THAT(html, ContainsSubstring("<td class=\"number bad\">1.5</td>"));
}

}  // namespace cornerkit::app
