// Testers' exports as text. The files in cases/ hold the same 125 simulated dies.
#include <fmt/core.h>

#include <array>
#include <random>

#include "datalog/datalog.hpp"
#include "reading.hpp"
#include "support/catch.hpp"

namespace cornerkit::test {
namespace {

fs::path wat_cases() {
  return source_dir() / "tests/apps/datalog/cases";
}

struct RandomDie {
  int lot = 0, wafer = 0, site = 0;
  std::array<double, 3> values{};
};

std::vector<RandomDie> random_dies(std::mt19937& random) {
  const int wafers = 2 + static_cast<int>(random() % 4);
  const int sites = 3 + static_cast<int>(random() % 5);
  const auto thousandths = [&](int from) { return (from + static_cast<int>(random() % 200)) / 1000.0; };
  std::vector<RandomDie> dies;
  for (int wafer = 0; wafer < 2 * wafers; ++wafer) {
    for (int site = 1; site <= sites; ++site) {
      dies.push_back({wafer / wafers + 1,
                      wafer % wafers + 1,
                      site,
                      {thousandths(450), thousandths(600'000), thousandths(17'000)}});
    }
  }
  return dies;
}

/// A row per die, with rows that are no dies above, below and among them.
std::string cluttered_export(const std::vector<RandomDie>& dies, std::mt19937& random) {
  const auto one_of = [&](const std::vector<std::string>& words) { return words[random() % words.size()]; };
  const auto label = [&, column = random() % 3](const std::string& word) {
    return std::string(column, ',') + word + std::string(3 - column, ',');
  };
  const std::string header =
      one_of({"Lot,Wafer,Site", "LOT_ID,WAFER_ID,SITE_ID", "Lot No,Waf,Die"}) + ",vt,idsat,idlin\n";
  const std::string limits = label(one_of({"LSL", "SPEC LO", "Low Limit", "Min"})) + "0.4,540,15\n" +
                             label(one_of({"USL", "Spec High", "HI_LIMIT", "Max"})) + "0.7,715,20\n";
  const std::string summary = one_of({"AVG", "Mean", "Std Dev", "Median"});
  const auto limits_place = random() % 3;
  const bool has_summaries = random() % 2 == 0;
  const bool repeats_header = random() % 3 == 0;

  std::string text = one_of({"", "WAT report\n", "Product: X1\nDate: 2024-03-01\n\n"});
  if (limits_place == 0) text += limits;
  text += header;
  if (random() % 2 == 0) text += label("Test Number") + "1001,1002,1003\n";
  text += label("Unit") + "mV,uA/um,uA\n";
  if (limits_place == 1) text += limits;
  for (std::size_t k = 0; k < dies.size(); ++k) {
    const RandomDie& die = dies[k];
    text += fmt::format("A{},{},{},{:g},{},{}{}\n", die.lot, die.wafer, die.site, 1000 * die.values[0],
                        die.values[1], die.values[2], random() % 10 == 0 ? "*" : "");
    if (k + 1 < dies.size() && dies[k + 1].site > 1) continue;
    if (has_summaries) text += fmt::format("A{},{},{},550,600.1,17.1\n", die.lot, die.wafer, summary);
    if (repeats_header) text += header;
  }
  return limits_place == 2 ? text + limits : text;
}

std::string row_per_value(const std::vector<RandomDie>& dies) {
  std::string text = "lot;wafer;site;parameter;value;unit\n";
  for (std::size_t i = 0; i < kWatTests.size(); ++i) {
    for (const RandomDie& die : dies) {
      text += fmt::format("A{};{};{};{};{};{}\n", die.lot, die.wafer, die.site, kWatTests[i].first,
                          die.values[i], kWatTests[i].second);
    }
  }
  return text;
}

std::string fixed_width_report(const std::vector<RandomDie>& dies) {
  std::string text;
  for (const RandomDie& die : dies) {
    if (die.wafer == 1 && die.site == 1) {
      text += fmt::format(" LOT ID :A{}\n WAF  SITE        vt     idsat     idlin\n", die.lot);
    }
    text += fmt::format("{:4}{:6}{:10}{:10}{:10}\n", die.wafer, die.site, die.values[0], die.values[1],
                        die.values[2]);
  }
  return text;
}

void check_same_dies(const bpv::SampleTable& table, const std::vector<RandomDie>& dies) {
  REQUIRE(table.values[0].size() == dies.size());
  REQUIRE(table.lots.size() == dies.size());
  std::size_t wrong = 0;
  for (std::size_t row = 0; row < dies.size(); ++row) {
    for (std::size_t i = 0; i < kWatTests.size(); ++i) {
      if (!(std::abs(table.values[i][row] / dies[row].values[i] - 1) < 1e-12)) ++wrong;
    }
    if (static_cast<int>(table.lots[row]) + 1 != dies[row].lot) ++wrong;
  }
  CHECK(wrong == 0);
}

}  // namespace

TEST_CASE("every layout of one lot gives the same 125 dies") {
  const bpv::SampleTable clean = samples_in(wat_cases(), "samples: clean.csv");
  REQUIRE(clean.values[0].size() == 125);
  CHECK_THAT(sample_sigma(clean.values[0]), WithinAbs(18.12e-3, 0.005e-3));
  for (const std::string name :
       {"fixed", "flag-star", "long-ids", "long-stdf", "lsl-in-site-column", "rows-lsl", "site-columns",
        "spec-hi-lo", "testnum-row", "two-lots-other-order", "unit-size", "unlabelled", "wafer-averages"}) {
    CAPTURE(name);
    CHECK(samples_in(wat_cases(), "samples: " + name + ".csv").values == clean.values);
  }
  CHECK(was_said("wafer-averages.csv: 25 summary rows left out"));
  CHECK(was_said("spec-hi-lo.csv: 1 upper-limit row left out"));
  CHECK(was_said("unlabelled.csv: 2 rows left out for naming no die"));
}

TEST_CASE("a dot is no value, and a bound is kept as one") {
  const bpv::SampleTable dotted = samples_in(wat_cases(), "samples: jmp-dot.csv");
  CHECK(dotted.values[0].size() == 125);
  CHECK(std::isnan(dotted.values[0][3]));
  CHECK(was_said("there is no usable value of vt on"));

  const TempDir dir;
  dir.write("a.csv", "die,vt,idsat,idlin\n1,<0.4,600,17\n2,0.5,> 700,17\n3,0.5,600,17 F\n");
  const bpv::SampleTable table = samples_in(dir.path(), "samples: a.csv");
  REQUIRE(table.censored.size() == 2);
  CHECK((table.censored[0].pcm == 0 && table.censored[0].row == 0 && table.censored[0].below));
  CHECK((table.censored[1].pcm == 1 && table.censored[1].row == 1 && !table.censored[1].below));
  CHECK(table.values[2][2] == 17);
}

TEST_CASE("random dies read alike from cluttered, long and fixed-width exports") {
  const TempDir dir;
  std::mt19937 random(15);
  for (int trial = 0; trial < 150; ++trial) {
    const std::vector<RandomDie> dies = random_dies(random);
    for (const std::string& text :
         {cluttered_export(dies, random), row_per_value(dies), fixed_width_report(dies)}) {
      INFO(text);
      dir.write("wat.txt", text);
      check_same_dies(samples_in(dir.path(), "samples: wat.txt"), dies);
    }
  }
}

TEST_CASE("rows that a column marks as bad draw a warning, until where chooses") {
  const auto [header, good, bad] = GENERATE(table<std::string, std::string, std::string>(
      {{"Status", "OK", "INVALID"}, {"P/F", "P", "F"}, {"Is Valid", "1", "0"}, {"Invalid", "0", "1"}}));
  const WantedTests tests{{"vt", "V"}};
  const TempDir dir;
  std::string text = "die,vt," + header + '\n';
  for (int die = 0; die < 12; ++die) text += fmt::format("{0},0.5{0},{1}\n", die, die % 6 == 1 ? bad : good);
  dir.write("wat.csv", text);

  CHECK(samples_in(dir.path(), "samples: wat.csv", tests).values[0].size() == 12);
  CHECK(was_said("wat.csv:3: the samples include 2 rows whose " + header));
  CHECK(samples_in(dir.path(), "samples: wat.csv, where: {" + header + ": " + good + "}", tests)
            .values[0]
            .size() == 10);
}

TEST_CASE("pooled temperatures draw a warning, and where selects one") {
  const std::string samples = "samples: two-temperatures.csv";
  CHECK(samples_in(wat_cases(), samples).values[0].size() == 80);
  CHECK(was_said("different values of temp (25 to 85) are pooled"));

  const bpv::SampleTable cool = samples_in(wat_cases(), samples + ", where: {temp: 25}");
  CHECK_THAT(sample_sigma(cool.values[0]), WithinAbs(18.85e-3, 0.005e-3));
  CHECK(was_said("40 rows left out by statistics.where"));
  CHECK_THROWS_WITH(samples_in(wat_cases(), samples + ", where: {temp: 27}"),
                    ContainsSubstring("no row has '27' under 'temp', which holds 25, 85"));
  CHECK_THROWS_WITH(samples_in(wat_cases(), samples + ", where: {vdd: 3}"),
                    ContainsSubstring("no column 'vdd'"));
}

TEST_CASE("a retested die counts once, with the value that the job chooses") {
  CHECK(samples_in(wat_cases(), "samples: long-retest.csv").values[0].size() == 125);

  const TempDir dir;
  dir.write("a.csv", "wafer,site,vt\n1,1,0.9\n1,2,0.52\n2,1,0.53\n2,2,0.54\n1,1,0.51\n");
  const auto values = [&](const std::string& keys) {
    return samples_in(dir.path(), "samples: a.csv" + keys, {{"vt", "V"}}).values[0];
  };
  CHECK(values("") == std::vector{0.51, 0.52, 0.53, 0.54});
  CHECK(was_said("1 of 4 dies (wafer, site) were retested, and the last value of each is used"));
  CHECK(values(", retests: first") == std::vector{0.9, 0.52, 0.53, 0.54});
  CHECK(values(", retests: keep") == std::vector{0.9, 0.52, 0.53, 0.54, 0.51});
}

TEST_CASE("each file of a pattern is a lot, with its own units and order of columns") {
  const TempDir dir;
  dir.write("lots/a.csv", "site,vt (mV),idlin\n1,510,17\n2,520,18\n");
  dir.write("lots/b.csv", "idlin (mA),site,vt\n0.019,1,0.53\n");
  const bpv::SampleTable table =
      samples_in(dir.path(), "samples: [lots/*.csv, lots/a.csv]", {{"vt", "V"}, {"idlin", "uA"}});
  CHECK(table.lots == std::vector<std::size_t>{0, 0, 1});
  CHECK_THAT(table.values[0][1], WithinRel(0.52, 1e-12));
  CHECK_THAT(table.values[1][2], WithinRel(19, 1e-12));
  CHECK(was_said("a.csv is named twice, and is read once"));
  CHECK_THROWS_WITH(samples_in(dir.path(), "samples: lots/*.txt"), ContainsSubstring("no file matches"));
}

TEST_CASE("limits and summaries are no dies, whatever the column that holds their label is called") {
  const TempDir dir;
  for (const std::string text :
       {"lot,wafer,Point,vt\nA1,1,1,0.51\nA1,1,2,0.52\nA1,1,3,0.53\nA1,1,Min,0.51\nA1,1,Max,0.53\n",
        "wafer,vt,Point\n1,0.51,1\n1,0.52,2\n1,0.53,3\n1,0.53,Max\n",
        "wafer,Pos,vt\n1,top,0.51\n1,flat,0.52\n1,left,0.53\n1,Mean,0.52\n1,Max,0.53\n",
        ",Device,vt\n,LSL,0.4\n,D1,0.51\n,D2,0.52\n,D3,0.53\n", "No.,vt\nFloor,0.4\n1,0.51\n2,0.52\n3,0.53\n",
        "Sample,vt\nSpec L,0.4\nUSL (3s),0.6\nD1,0.51\nD2,0.52\nD3,0.53\nMean+3s,0.55\n"}) {
    INFO(text);
    dir.write("a.csv", text);
    CHECK(samples_in(dir.path(), "samples: a.csv", {{"vt", "V"}}).values[0] == std::vector{0.51, 0.52, 0.53});
  }
}

TEST_CASE("dies are kept and read rightly beside words that could be labels or names") {
  const TempDir dir;
  for (const std::string text :
       {"die,vt,remark\n1,0.51,\n2,0.52,above average\n3,0.53,total fail\n4,0.54,out of spec\n",
        "vt,id\n0.51,400.1\n0.52,400.1\n0.53,398.2\n0.54,403.5\n", "die,vt\n1,0.51\n2,0.52\n,0.53\n,0.54\n",
        "site,vt\nlow,0.51\nhigh,0.52\nP1,0.53\ntyp,0.54\n",
        "wafer,shot,site,vt\n1,1,1,0.51\n1,1,2,0.52\n1,1,3,0.53\n1,2,1,0.54\n",
        "lot,vt\nTEST,0.51\nTEST,0.52\nPROD,0.53\nPROD,0.54\n",
        "die,vt,beta,n\n,mV,ratio,a.u.\n1,510,1,2\n2,520,1,2\n3,530,1,2\n4,540,1,2\n",
        "die,vt,vtp,12:gm\n1,0.51,0.6,1\n2,0.52,0.6,1\ndie,vtp,vt,12:gm\n3,0.6,0.53,1\n4,0.6,0.54,1\n",
        "die,vt,vtp,1001\n1,0.51,0.6,1\n2,0.52,0.6,1\ndie,vtp,vt,1001\n3,0.6,0.53,1\n4,0.6,0.54,1\n"}) {
    INFO(text);
    dir.write("a.csv", text);
    const std::vector<double> values = samples_in(dir.path(), "samples: a.csv", {{"vt", "V"}}).values[0];
    REQUIRE(values.size() == 4);
    for (std::size_t k = 0; k < values.size(); ++k)
      CHECK_THAT(values[k], WithinRel(0.51 + 0.01 * static_cast<double>(k), 1e-12));
  }

  dir.write("b.csv", "site,vt\n1,0.5\n2,0.5\n3,0.5\n9,0.5\n9,0.5\n9,0.5\n9,0.5\n9,0.5\n9,0.5\n");
  CHECK(samples_in(dir.path(), "samples: b.csv", {{"vt", "V"}}).values[0].size() == 9);
  dir.write("c.csv", "parameter,site,value\nTemp,1,25\nvt,1,0.51\nTemp,9,25\nvt,9,0.52\n");
  CHECK(samples_in(dir.path(), "samples: c.csv", {{"Temp", "K"}}).values[0] == std::vector{25.0, 25.0});
}

TEST_CASE("a supply in a title is a condition, and a column beside the sites' draws a warning") {
  const TempDir dir;
  dir.write("a.csv", "Vdd = 1.8\nlot,vt\nA1,0.51\nA1,0.52\nVdd = 1.2\nA1,0.55\n");
  CHECK(samples_in(dir.path(), "samples: a.csv", {{"vt", "V"}}).values[0].size() == 3);
  CHECK(was_said("different values of vdd (1.2, 1.8) are pooled"));
  CHECK(samples_in(dir.path(), "samples: a.csv, where: {vdd: 1.2}", {{"vt", "V"}}).values[0] ==
        std::vector{0.55});

  dir.write("b.csv", "wafer,vt,vt_s1,vt_s2\n1,0.51,0.5,0.52\n");
  samples_in(dir.path(), "samples: b.csv", {{"vt", "V"}});
  CHECK(was_said("the column 'vt' is read, and not the 2 columns of sites"));
}

TEST_CASE("limit rows keep their percent, and a side without a row is named") {
  const TempDir dir;
  dir.write("a.csv", ",die,dvt\n,LSL,-5%\n,Top,5%\n,Unit,%\n,1,1%\n,2,2%\n,3,1%\n");
  const std::vector<app::LimitRow> rows = app::read_limits(app::TableFile({dir.path() / "a.csv"}));
  REQUIRE(rows.size() == 1);
  CHECK_THAT(rows[0].lsl.value_or(0), WithinRel(-5, 1e-12));
  CHECK(was_said("no row is labelled USL"));
}

TEST_CASE("an export's limit rows serve as specs") {
  for (const std::string name : {"rows-lsl.csv", "lsl-in-site-column.csv", "spec-hi-lo.csv"}) {
    CAPTURE(name);
    const std::vector<app::LimitRow> rows = app::read_limits(app::TableFile({wat_cases() / name}));
    const app::LimitRow* idsat = app::find_limit(rows, "idsat", false);
    REQUIRE(idsat != nullptr);
    CHECK(idsat->lsl == 540);
    CHECK(idsat->usl == 715);
    CHECK(rows.size() == 3);
  }
  CHECK_THROWS_AS(app::read_limits(app::TableFile({wat_cases() / "unlabelled.csv"})), app::InputError);
}

}  // namespace cornerkit::test
