// The final check loads the lines that our reader kept, so here the reader itself is held to the stand-alone
// program, on text that it could take in another way.
#include "benches.hpp"
#include "spice/dialects.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {

TEST_CASE("comments between continuation lines leave the card that ngspice sees") {
  const std::string between = GENERATE("* remark", "$ remark", "# remark", "// remark", "", "; remark",
                                       "  ; remark\n* another", "+ ; remark");
  const std::string cards = ".model n nmos level=1 vto=0.5\n" + between +
                            "\n+ kp=1e-4\n+ lambda=0.1\n; remark\n.model other nmos\n+ level=1\n";
  INFO(cards);
  const double expected = standalone(cards + "v1 d 0 1.8\nm1 d d 0 0 n w=10u l=0.18u", "op", "-i(v1)");
  CHECK_THAT(simulate(cards, measuring(Measure::Idsat, mosfet("n"))), WithinRel(expected, 1e-6));

  // The default kp is a fifth of the card's.
  const bool loses_lines = expected < 2e-3;
  const std::vector<std::string> warnings = library_of(cards).warnings;
  REQUIRE(warnings.size() == (loses_lines ? 2 : 0));
  if (loses_lines) CHECK_THAT(warnings[0], ContainsSubstring("continues the ';' comment on line 2"));
}

TEST_CASE("options that the benches override are named") {
  const std::vector<std::string> warnings = library_of("* cards\n.option tnom=25 temp=85 gmin=1n\n").warnings;
  REQUIRE(warnings.size() == 2);
  CHECK_THAT(warnings[0], ContainsSubstring("cards.lib:2: gmin=1n does not hold"));
  CHECK_THAT(warnings[1], ContainsSubstring("cards.lib:2: temp=85 does not hold"));
}

TEST_CASE("an include that another version of ngspice would find elsewhere is named") {
  const test::TempDir folder;
  std::filesystem::create_directory(folder / "fet");
  folder.write("top.lib", ".include fet/cards.lib\n");
  folder.write("fet/cards.lib", ".include values.lib\n");
  folder.write("fet/values.lib", ".param a=1\n");
  CHECK(read_library({{folder / "top.lib"}}).warnings.empty());

  folder.write("values.lib", ".param a=2\n");
  const Library library = read_library({{folder / "top.lib"}});
  CHECK(evaluate_constant(library, "a") == 1);
  CHECK_THAT(library.warnings.at(0), ContainsSubstring("cards.lib:1") &&
                                         ContainsSubstring("take " + (folder / "values.lib").string()));
}

TEST_CASE("a resistor's tc list means in a varied line and an export what it does in the source") {
  const auto [line, ohms] = GENERATE(table<std::string, double>({{"r='1k*(1+0*v(a,b))' tc=1m 10u", 1000},
                                                                 {"'1k*(1+0*v(a,b))' TC = 1m,10u", 1000},
                                                                 {"r='warm' tc=1m 10u", 1000},
                                                                 {"r='heat(1k)' tc=1m tc2=10u", 1100},
                                                                 {"r='warm' tc1=1m tc2=10u", 1200},
                                                                 {"1k tc=first second", 1200}}));
  INFO(line);
  const std::string cards =
      ".param first=1m second=10u\n.func heat(x) {x*(1+0*temper)}\n.subckt poly a b\n"
      ".param warm='1k*(1+0*temper)'\nr1 a b " +
      line + "\n.ends\n";
  const auto hot = [](const std::string& text) {
    return standalone(text + "\n.temp 127\nv1 a 0 1\nx1 a 0 poly", "op", "-1/i(v1)");
  };
  REQUIRE_THAT(hot(cards), WithinRel(ohms, 1e-6));

  const Library library = library_of(cards);
  CHECK(library.warnings.size() == (ohms < 1200 ? 1 : 0));
  const VariedLibrary varied =
      vary(library, {{"sheet", Variation::Kind::Scale, {"poly:r1"}, "r", {}, {"job.yaml", 9}}});
  CHECK_THAT(hot(".param " + varied.symbols[0] + "=0.5\n" + write_statements(varied.library.statements)),
             WithinRel(1.5 * ohms, 1e-6));
  CHECK((write_hspice(library, {{"tt"}}, "models").find("tc1=") != std::string::npos) == (ohms == 1200));
}

TEST_CASE("other fields that ngspice ignores on a behavioural resistor are named") {
  const auto [line, remark] =
      GENERATE(table<std::string, std::string>({{"r='warm' scale=2", "its scale"},
                                                {"r='warm' tc1=1m dtemp=50", "its dtemp"},
                                                {"rm r='warm'", "its card's tc1"},
                                                {"rm l='2*1u' r='warm'", "ignores 'r'"},
                                                {"r='warm' tc1=1m dtemp=0", ""}}));
  const Library library =
      library_of(".model rm r rsh=100 tc1=2m\n.subckt poly a b\n.param warm='1k*(1+0*temper)'\nr1 a b " +
                 line + "\n.ends\n");
  std::string warnings;
  const Device device{.name = "r", .model = "poly", .type = DeviceType::Resistor};
  Simulator(library, {}, {measuring(Measure::Resistance, device)}, heard_in(warnings)).nominal();
  CHECK_THAT(warnings, ContainsSubstring(remark));
  CHECK(warnings.empty() == remark.empty());
}

TEST_CASE("HSPICE's suffix for mega is named, since ngspice takes it as no scale") {
  Library library = library_of(".param x2=1 a=3*x2\n.subckt big 1x 2x\nr1 1x 2x 2x\n.ends\n");
  const std::vector<std::string> warnings = adapt_library(library, {});
  REQUIRE(warnings.size() == 1);
  CHECK_THAT(warnings[0], ContainsSubstring("cards.lib:3: 2x is 2") && !ContainsSubstring("such numbers"));
}

TEST_CASE("what ngspice makes of a behavioural capacitor's other fields is named") {
  const auto [fields, farads, remark] = GENERATE(
      table<std::string, double, std::string>({{"c='1p*(1+0*v(a,b))' tc1=1m", 1e-12 / 1.1, "divides it"},
                                               {"c='1p*(1+0*v(a,b))' tc=1m 10u", 1e-12, "the `tc=` of c1"},
                                               {"l='2*1p' c='1p*(1+0*v(a,b))'", 2e-12, "put c= first"}}));
  const Library library = library_of(".subckt plate a b\nc1 a b " + fields + "\n.ends\n");
  Measurement hot =
      measuring(Measure::Capacitance, {.name = "c", .model = "plate", .type = DeviceType::Capacitor});
  hot.temperature = 127;
  std::string warnings = library.warnings.empty() ? "" : library.warnings[0];
  CHECK_THAT(Simulator(library, {}, {hot}, heard_in(warnings)).nominal()[0], WithinRel(farads, 1e-6));
  CHECK_THAT(warnings, ContainsSubstring(remark));
  CHECK_THAT(write_hspice(library, {{"tt"}}, "models"),
             !ContainsSubstring("10u") && !ContainsSubstring("tc="));
}

}  // namespace cornerkit::spice
