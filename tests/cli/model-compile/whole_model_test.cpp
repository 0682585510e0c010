// Capacitances beside the drain current, and devices other than MOSFETs.
#include <cmath>

#include "cli/model-compile/bench.hpp"

using namespace cornerkit::test;
using namespace cornerkit::extract;

namespace {

/// Fits a new card to the bench's tables, in the folder `name`, and returns a bench for that card.
SimulatedBench fit_whole_card(const SimulatedBench& source, const std::string& name, double shortest,
                              const TempDir& dir) {
  const std::vector<Geometry> sizes{
      {10e-6, shortest}, {10e-6, 10e-6}, {1e-6, shortest}, {1e-6, 10e-6}, {10e-6, 0.6e-6}};
  dir.write(name + "-iv.csv", source.currents(sizes, dir.path()));
  dir.write(name + "-cv.csv", source.capacitances(pick(sizes, {0, 1, 2}), dir.path()));
  dir.write("job.yaml", fmt::format(R"(version: 1
compile:
  source: {{data: [{0}-iv.csv, {0}-cv.csv]}}
  target: {{model: bsim4, name: {0}}}
  cross_validation: false
  max_rms: 5%
)",
                                    name));
  const Run fit = run_shell("model-compile job.yaml -j 1 -o " + name, dir.path());
  INFO(fit.out << fit.err);
  REQUIRE(fit.exit_code == 0);
  CHECK_THAT(read_file(dir / name / "models.lib"),
             ContainsSubstring("Fitted: drain current, oxide, overlap capacitance, junction capacitance.") &&
                 ContainsSubstring("Defaults, not fitted: junction current"));
  return {".lib " + name + "/models.lib tt\n", 'm', name, source.sign};
}

double quantity_rms(const cornerkit::app::Json& result, const char* quantity) {
  return result.at("quantities").at(quantity).at("rms").get<double>();
}

}  // namespace

TEST_CASE("Cards fitted to I-V and C-V from GF180 give its ring's period within 3%") {
  REQUIRE_SHARED();
  const TempDir dir;
  const std::string load = fmt::format(
      ".include {0}/design.ngspice\n.lib {0}/sm141064.ngspice typical\n"
      ".param sw_stat_global=0 sw_stat_mismatch=0\n",
      (shared_dir() / "data/gf180").string());
  const SimulatedBench n{load, 'x', "nmos_3p3", 1};
  const SimulatedBench p{load, 'x', "pmos_3p3", -1};
  const SimulatedBench fitted_n = fit_whole_card(n, "n", 0.28e-6, dir);
  const SimulatedBench fitted_p = fit_whole_card(p, "p", 0.28e-6, dir);
  const Geometry size{2e-6, 0.28e-6};
  CHECK_THAT(ring_period(fitted_n, fitted_p, size, dir.path()) / ring_period(n, p, size, dir.path()),
             WithinRel(1.0, 0.03));
}

TEST_CASE("IHP's gate capacitance and junction currents are fitted beside its binned drain currents") {
  REQUIRE_SHARED();
  Compiled compiled;
  compiled.compile(replaced(read_file(source_dir() / "examples/ihp/whole.yaml"),
                            "  target:", "  cross_validation: false\n  target:"));
  compiled.require_pass();
  CHECK(compiled.result.at("bins").get<int>() > 0);
  // These limits guard what docs/compile.md reports, and only the junction capacitance meets the aim of 3%
  // for capacitances: the gate's is 3.4%. The drain current's 3.0% counts the mismatch that the bins leave
  // out.
  CHECK(compiled.result.at("rms").get<double>() < 0.032);
  CHECK(quantity_rms(compiled.result, "gate_capacitance") < 0.036);
  CHECK(quantity_rms(compiled.result, "junction_capacitance") < 0.015);
  CHECK(quantity_rms(compiled.result, "junction_current") < 0.3);
  CHECK_THAT(compiled.result.at("findings").dump(),
             ContainsSubstring("series_resistance") && ContainsSubstring("unlike_junctions"));
}

TEST_CASE("A new BSIM3 card takes both overlaps from Cgd alone") {
  Compiled compiled;
  compiled.dir.write("true.lib", read_file(source_dir() / "examples/level3/bsim4.lib"));
  const SimulatedBench truth{".include true.lib\n", 'm', "pch", -1};
  const std::vector<Geometry> sizes{{10e-6, 0.35e-6}, {10e-6, 10e-6}};
  compiled.dir.write("iv.csv", truth.currents(sizes, compiled.dir.path()));
  compiled.dir.write("cv.csv", replaced(truth.capacitances(sizes, compiled.dir.path()), "cgg", "unread"));
  compiled.compile(
      "version: 1\ncompile:\n  type: pmos\n  source: {data: [iv.csv, cv.csv]}\n  target: {model: bsim3}\n");
  compiled.require_pass();
  CHECK(quantity_rms(compiled.result, "junction_capacitance") < 0.01);
  CHECK_THAT(compiled.file("models.lib"), ContainsSubstring("the other is taken to be the same"));

  // With the channel off, Cgs is the source's overlap.
  const auto overlap = [&](const SimulatedBench& bench) {
    const std::string deck = "cgs\n" + bench.load + "vg g 0 0\nvs s 0 dc 0 ac 1\n" +
                             bench.device("1", "0 g s 0", sizes[0], 1e-6) +
                             ".control\nac lin 1 1meg 1meg\nlet y = imag(i(vg))\nprint y\n.endc\n.end\n";
    return printed_values(run_ngspice(deck, compiled.dir.path()), "y").at(0);
  };
  CHECK_THAT(overlap({".lib out/models.lib tt\n", 'm', "pch", -1}), WithinRel(overlap(truth), 0.03));
}

TEST_CASE("A library's oxide, overlaps and junctions are recovered from its C-V curves") {
  Compiled compiled;
  const std::string library = read_file(source_dir() / "examples/level3/bsim4.lib");
  compiled.dir.write("true.lib", library);
  compiled.dir.write("wrong.lib",
                     replaced(replaced(replaced(library, "toxe=7.5n", "toxe=9n"), "cgdo=0.2n", "cgdo=0.1n"),
                              "cjs=0.9m", "cjs=2m"));
  compiled.dir.write("cv.csv", SimulatedBench{".include true.lib\n", 'm', "nch"}.capacitances(
                                   {{10e-6, 0.35e-6}}, compiled.dir.path()));
  compiled.compile(R"(version: 1
models: [{file: wrong.lib}]
compile:
  source: {data: cv.csv}
  target: {model: nch, fit: [toxe, cgdo, cjs]}
)");
  compiled.require_pass();
  CHECK_THAT(compiled.value("toxe"), WithinRel(7.5e-9, 1e-4));
  CHECK_THAT(compiled.value("cgdo"), WithinRel(0.2e-9, 1e-4));
  CHECK_THAT(compiled.value("cjs"), WithinRel(0.9e-3, 1e-4));
  CHECK(compiled.result.at("parts").at("drain_current") == "library");
  CHECK(compiled.result.at("parts").at("junction_capacitance") == "fitted");
}

TEST_CASE("A diode, a PNP, a resistor and a capacitor are refitted to their closed forms") {
  Compiled compiled;
  compiled.dir.write("in.lib", R"(.model dio d is=1e-12 n=1 cjo=1p vj=0.8 m=0.5
.model bip pnp is=1e-14 bf=100
.subckt res a b w=1u l=1u
.param sheet=100 ends=1
r1 a b {ends + sheet*l/w}
.ends
.model cap c cj=1m
)");
  const auto fit = [&](const std::string& table, const std::string& keys) {
    compiled.dir.write("data.csv", table);
    compiled.compile("version: 1\nmodels: [{file: in.lib}]\ncompile:\n  source: {data: data.csv}\n" + keys);
    compiled.require_pass();
  };
  const double vt = 8.617333e-5 * 300.15;

  // Shockley's law with 3 fA and n = 1.2, and an abrupt junction of 2.5 pF.
  std::string table = "v,i,c\n";
  for (int step = 0; step < 8; ++step) {
    const double v = 0.5 + 0.04 * step;
    table += fmt::format("{},{},\n{},,{}\n", v, 3e-15 * std::expm1(v / (1.2 * vt)), -step,
                         2.5e-12 / std::sqrt(1 + step / 0.8));
  }
  fit(table, "  target: {model: dio, fit: [is, n, cjo]}\n");
  CHECK_THAT(compiled.value("is"), WithinRel(3e-15, 2e-3));
  CHECK_THAT(compiled.value("n"), WithinRel(1.2, 1e-3));
  CHECK_THAT(compiled.value("cjo"), WithinRel(2.5e-12, 1e-3));

  // Ebers and Moll's forward currents with 0.2 fA and a gain of 15, out of the terminals.
  table = "vbe,vce,ic,ib\n";
  for (int step = 0; step < 8; ++step) {
    const double v = 0.6 + 0.02 * step;
    table += fmt::format("{},-1,{},{}\n", -v, -2e-16 * std::exp(v / vt), -2e-16 * std::exp(v / vt) / 15);
  }
  fit(table, "  target: {model: bip, fit: [is, bf]}\n");
  CHECK_THAT(compiled.value("is"), WithinRel(2e-16, 2e-3));
  CHECK_THAT(compiled.value("bf"), WithinRel(15, 1e-3));

  // 320 ohms per square and 80 at the ends. The middle length is predicted.
  table = "w,l,v,i\n";
  for (const int squares : {1, 4, 10})
    table += fmt::format("1u,{0}u,0.5,{1}\n1u,{0}u,1,{2}\n", squares, 0.5 / (80 + 320 * squares),
                         1.0 / (80 + 320 * squares));
  fit(table, "  type: resistor\n  target: {model: res, fit: [sheet, ends]}\n  holdout: {l: 4u}\n");
  CHECK_THAT(compiled.value("sheet"), WithinRel(320, 1e-4));
  CHECK(quantity_rms(compiled.result.at("holdout"), "current") < 1e-4);

  // 2 fF per square micrometre.
  fit("w,l,v,c\n10u,10u,0,200f\n10u,20u,1,400f\n", "  target: {model: cap, fit: [cj]}\n");
  CHECK_THAT(compiled.value("cj"), WithinRel(2e-3, 1e-4));
}
