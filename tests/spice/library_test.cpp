#include <fmt/core.h>

#include <random>

#include "benches.hpp"
#include "spice/writer.hpp"

using namespace cornerkit::spice;
using namespace cornerkit::test;

namespace {

const std::string kAwkward = R"(* Copyright 2026 the Cornerkit tests
* Licensed for any use.

.PARAM Base = 0.4   step={ 2 * 0.01 } $ a comment
+ total = 'base + step'  ; another
.param bare = base * 2 + 1 last=3
.func twice(x) {2*x}
.MODEL Nch.1 NMOS (LEVEL=54 version=4.8.2 lmin=0.1u lmax=1u wmin=0.1u wmax=100u
* a comment within a card
+ VTH0 = 'total' , k1={twice(0.25)} k2=0 )
.model nch.2 nmos level=54 version=4.8.2 lmin=1u lmax=100u wmin=0.1u wmax=100u vth0=0.7 k1=0.5 k2=0
.subckt wrapped d g s b PARAMS: w=1u l=1u extra=5
m1 d g s b inner w=w l=l
.model inner nmos level=1 vto={base+0.1} kp=100u
.ends
)";

std::string random_expression(std::mt19937& random, int depth) {
  const auto pick = [&](const std::vector<std::string>& options) {
    return options[random() % options.size()];
  };
  if (depth == 0) return pick({"a", "b", "1.5", "250m", "2", "1e-1", "3"});
  const std::string left = random_expression(random, depth - 1);
  const std::string right = random_expression(random, static_cast<int>(random() % depth));
  switch (random() % 8) {
    case 0:
      return pick({"sin", "abs", "tanh", "atan", "cos"}) + "(" + left + ")";
    case 1:
      return pick({"max", "min"}) + "(" + left + "," + right + ")";
    case 2:
      return "(-" + left + ")";
    case 3:
      return "(" + left + ")" + pick({"**2", "^3", "/a", "/2/b"});
    case 4:
      return "((" + left + ")>0.3 ? (" + right + ") : 7)";
    default:
      return left + pick({"+", "-", "*"}) + right;
  }
}

}  // namespace

TEST_CASE("the reader takes the syntax of real libraries") {
  const Library library = library_of(kAwkward);
  CHECK_THAT(library.header.at(0), ContainsSubstring("Licensed for any use."));
  CHECK(evaluate_constant(library, "total") == Approx(0.42));
  CHECK(evaluate_constant(library, "bare+last") == Approx(4.8));
  const auto bins = find_cards(library, "NCH", {});
  REQUIRE(bins.size() == 2);
  CHECK(bins[0]->where.line == 8);
  CHECK(evaluate_constant(library, *bins[0]->find("k1")) == 0.5);
  CHECK(*bins[0]->find("version") == "4.8.2");
  CHECK(find_cards(library, "wrapped", {}).at(0)->name == "inner");
  CHECK(find_cards(library, "wrapped:inner", {}).size() == 1);
  CHECK(library_of(".option scale=1.0u\n").scale() == 1e-6);
}

TEST_CASE("includes and sections nest, beside the file that names them") {
  const TempDir folder;
  folder.write("a b/deep/value.inc", "\xEF\xBB\xBF.param deep=3\r\n");
  folder.write("a b/parts.lib",
               ".lib core\n.include 'deep/value.inc'\n.endl\n.lib other\n.param deep=9\n.endl other\n");
  const auto top =
      folder.write("top.lib", ".LIB TT\n.lib \"a b/parts.lib\" CORE\n.param sum={deep+1}\n.ENDL\n");
  CHECK(evaluate_constant(read_library({{top, "tt"}}), "sum") == 4);
  CHECK(list_sections(folder / "a b/parts.lib") == std::vector<std::string>{"core", "other"});
  CHECK_THROWS_WITH(read_library({{top, "t", {"job.yaml", 4}}}),
                    ContainsSubstring("job.yaml:4") && ContainsSubstring("did you mean 'tt'"));
  CHECK_THROWS_WITH(read_library({{top}}), ContainsSubstring("holds only sections"));

  const auto first = folder.write("first.inc", ".include second.inc\n");
  folder.write("second.inc", "\n.include first.inc\n");
  CHECK_THROWS_WITH(read_library({{first}}),
                    ContainsSubstring("second.inc:2: include cycle") && ContainsSubstring("first.inc -> "));
  for (int i = 0; i < 70; ++i)
    folder.write(fmt::format("{}.inc", i), fmt::format(".include {}.inc\n", i + 1));
  CHECK_THROWS_WITH(read_library({{folder / "0.inc"}}), ContainsSubstring("nested more than 64 deep"));
}

TEST_CASE("a fault in a library is named with its line") {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {".model n nmos vth0='a+b\n", "cards.lib:1: a ' is not closed"},
           {"+ vth0=1\n", "cards.lib:1: this line continues nothing"},
           {"\n\n.subckt s a b\n", "cards.lib:3: subcircuit 's' has no .ends"},
           {".lib tt\n", "cards.lib:1: section 'tt' has no .endl"},
           {".modle n nmos\n", "did you mean '.model'"},
           {"simulator lang=spectre\n", "Spectre"},
           {".include nowhere.inc\n", "cards.lib:1: cannot read"}}) {
    const std::string& source = text;
    CHECK_THROWS_WITH(library_of(source), ContainsSubstring(message));
  }
}

TEST_CASE("a malformed card is a warning, and an error where it is used or varied") {
  for (const auto& [card, message] : std::vector<std::pair<std::string, std::string>>{
           {".model n nmos vto=0,6\n", "cards.lib:2: vto"},
           {".model n nmos (kp=1m 8 vto=1)\n", "cards.lib:2: '8' stands without a parameter name"},
           {".model n nmos vto=1.2.3\n", "cards.lib:2: vto: '1.2.3' is not a number"}}) {
    // Only ngspice can tell which branch counts, so the card is found by its name.
    const std::string source = ".model good nmos vto=0.8 kp=2e-4\n" + card +
                               ".subckt wrapped d g s b w=1 l=1\n.if (w > 0)\n.param a=1\n.endif\n"
                               "m1 d g s b n w={w} l={l}\n.ends\n";
    const Library library = library_of(source);
    REQUIRE(library.warnings.size() == 1);
    CHECK_THAT(library.warnings[0], ContainsSubstring(message));

    // kp / 2 * W / L * (1.8 - 0.8)^2
    CHECK_THAT(simulate(source, measuring(Measure::Idsat, mosfet("good", DeviceType::Nmos, 1e-6, 1e-6))),
               WithinRel(1e-4, 1e-6));
    for (const char* model : {"n", "wrapped"})
      CHECK_THROWS_WITH(simulate(source, measuring(Measure::Idsat, mosfet(model))),
                        ContainsSubstring(message));
    CHECK_THROWS_WITH(vary(library, {scale("n", "kp")}), ContainsSubstring(message));
  }
}

TEST_CASE("commands in a library are left out, and comments cannot become any") {
  const Library library = library_of("*# shell touch a\n.control\nshell touch b\n.endc\n.param x=1\n");
  CHECK(library.warnings.size() == 2);
  const std::string text =
      write_library(library, {{.name = "tt", .comments = {"#shell c\n.control"}}}, "models.lib");
  CHECK_THAT(text,
             !ContainsSubstring("touch") && !ContainsSubstring("*#") && !ContainsSubstring("\n.control"));
}

TEST_CASE("a written library gives the varied cards in the stand-alone ngspice") {
  const VariedLibrary varied =
      vary(library_of(kAwkward), {scale("wrapped", "kp"), param("base"), shift("nch", "vth0")});
  CHECK(varied.nominal == Point{0, 0.4, 0});
  const TempDir folder;
  const auto file =
      folder.write("models.lib", write_library(varied.library,
                                               {{"tt", {}, varied.assignments(varied.nominal)},
                                                {"ff", {}, varied.assignments({0.2, 0.3, -0.05})}},
                                               "models.lib"));
  const std::string bench = "\nvd d 0 2\nx1 d d 0 0 wrapped w=2u l=1u\nm2 0 0 0 0 nch w=1u l=0.5u\n";
  const auto measure = [&](const std::string& section, const std::string& expression) {
    return standalone(".lib " + file.string() + ' ' + section + bench, "op", expression);
  };
  CHECK_THAT(measure("tt", "-i(vd)"), WithinRel(100e-6 * 1.5 * 1.5, 1e-8));
  CHECK_THAT(measure("ff", "-i(vd)"), WithinRel(120e-6 * 1.6 * 1.6, 1e-8));
  CHECK_THAT(measure("ff", "@nch.1[vth0]"), WithinRel(0.27, 1e-9));
  CHECK_THAT(read_file(file), ContainsSubstring("* Copyright 2026"));
}

TEST_CASE("only what a library states can be varied") {
  const auto varying = [](const Variation& variation) { vary(library_of(kAwkward), {variation}); };
  CHECK_THROWS_WITH(varying(shift("nch", "vtho")),
                    ContainsSubstring("job.yaml:9") && ContainsSubstring("did you mean 'vth0'"));
  CHECK_THROWS_WITH(varying(shift("nhc", "vth0")), ContainsSubstring("no model 'nhc'"));
  CHECK_THROWS_WITH(varying(param("bsae")), ContainsSubstring("did you mean 'base'"));
  CHECK_THROWS_WITH(vary(library_of(replaced(kAwkward, "vth0=0.7", "")), {shift("nch", "vth0")}),
                    ContainsSubstring("'nch.2' (cards.lib:11) does not state 'vth0'"));
  CHECK(*find_subcircuit(vary(library_of(kAwkward), {scale("wrapped", "extra")}).library, "wrapped")
             ->find("extra") == "5*(1+ck_wrapped_extra)");
}

TEST_CASE("a name that a library leaves to its user can be set or varied") {
  Library library = library_of(".subckt s a b own=1\nr1 a b r={own*(1+MM_switch)}\nr2 a b {load}\n.ends\n");
  set_param(library, "MM_switch", 2, {});
  CHECK(evaluate_constant(library, "mm_switch") == 2);
  CHECK_THROWS_WITH(set_param(library, "own", 2, {}), ContainsSubstring("no .param 'own'"));
  Variation load = param("load");
  CHECK_THROWS_WITH(vary(library, {load}), ContainsSubstring("give its `nominal`"));
  load.nominal = 6;
  CHECK(Simulator(vary(library, {load}), {measuring(Measure::Resistance, {"r", "s", DeviceType::Resistor})})
            .nominal()[0] == Approx(2));
}

TEST_CASE("random expressions have the value that ngspice gives them") {
  std::mt19937 random(11);
  std::string deck = "test\n.param a=0.7 b=-1.25\n";
  std::string prints;
  std::vector<std::string> expressions;
  for (int i = 0; i < 300; ++i) {
    expressions.push_back(random_expression(random, 1 + i % 4));
    deck += fmt::format("v{0} n{0} 0 {{{1}}}\n", i, expressions.back());
    prints += fmt::format("let answer = v(n{})\nprint answer\n", i);
  }
  const TempDir folder;
  const auto values = printed_values(
      run_ngspice(deck + ".control\nset numdgt=14\nop\n" + prints + ".endc\n.end\n", folder.path()),
      "answer");
  REQUIRE(values.size() == expressions.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    std::string cause;
    INFO(expressions[i]);
    CHECK(evaluate_expression(expressions[i], {{"a", 0.7}, {"b", -1.25}}, cause) ==
          Approx(values[i]).epsilon(1e-10).margin(1e-12));
  }
}

TEST_CASE("a damaged library is refused or written so that it reads back the same") {
  std::mt19937 random(5);
  const std::string pieces = "\n+*'{}()=, .$;\\\"x0";
  int accepted = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    std::string text = kAwkward;
    for (int edits = 1 + trial % 3; edits > 0; --edits)
      text[random() % text.size()] = pieces[random() % pieces.size()];
    std::string written;
    try {
      written = write_statements(library_of(text).statements);
    } catch (const InputError& error) {
      REQUIRE_THAT(error.what(), ContainsSubstring("cards.lib:"));
      continue;
    }
    INFO(text);
    REQUIRE(write_statements(library_of(written).statements) == written);
    ++accepted;
  }
  CHECK(accepted > 300);
}

TEST_CASE("a scale that leaves out a parameter's size terms is warned of") {
  const auto warnings = [](const std::string& terms, const std::vector<std::string>& companions) {
    const Variation scale{.name = "mu",
                          .kind = Variation::Kind::Scale,
                          .models = {"n"},
                          .target = "u0",
                          .companions = companions};
    return vary(library_of(".model n nmos level=54 version=4.8.2 u0=0.04 " + terms + '\n'), {scale}).warnings;
  };
  CHECK(warnings("lu0=0 lvsat=1e-3", {}).empty());
  CHECK(warnings("lu0=1e-9 pu0=1e-16", {"lu0", "pu0"}).empty());
  CHECK_THAT(warnings("lu0=1e-9 wu0=0 pu0=1e-16", {}).at(0), ContainsSubstring("`scale: [u0, lu0, pu0]`"));
  CHECK_THAT(warnings("lu0=1e-9 wu0=1e-9", {"lu0"}).at(0), ContainsSubstring("`scale: [u0, lu0, wu0]`"));
}

TEST_CASE("a parameter that moves only a resistor's ends is warned of") {
  const auto warnings = [](const std::string& body, const std::string& model) {
    const Variation scale{.name = "rs", .kind = Variation::Kind::Scale, .models = {model}, .target = "rsh"};
    return vary(library_of(".subckt diff a b l=1u\n.model ends r rsh=20\nrt a x ends l=1u w=1u\nrb x b " +
                           body + "\n.ends\n"),
                {scale})
        .warnings;
  };
  CHECK_THAT(warnings("r='60*l/1u'", "diff").at(0), ContainsSubstring("`model: [diff:rb], scale: r`"));
  CHECK(warnings("r='60*l/1u'", "diff:ends").empty());
  CHECK(warnings("ends l=l w=1u", "diff").empty());
  CHECK(warnings("0.1", "diff").empty());
  CHECK(warnings("ends r='60*l/1u'", "diff").size() == 1);
}
