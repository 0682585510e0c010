// process-fit from the outside. Data come from the stand-alone ngspice program, which also tests each
// library.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "output/json.hpp"
#include "support/catch.hpp"
#include "support/environment.hpp"

using namespace cornerkit::test;
using cornerkit::app::Json;

namespace {

using Values = std::vector<double>;

constexpr const char* kNominal = R"(* A licence.
.model dut pmos level=54 version=4.8.2 toxe=4n ndep=3e17 k1=0.5 k2=0.01 vth0=-0.45 u0=120 vsat=9e4 rdsw=500
+ xl=0 eta0=0.03 lvth0=0 cgso=1e-10
)";

/// The same card as quadratics of a length in metres and an oxide in angstrom.
constexpr const char* kTruth = R"(.param cd=180n toxe=40 a={(cd-180n)/20n} b={(toxe-40)/4}
.model dut pmos level=54 version=4.8.2 toxe={4n+0.4n*b} ndep=3e17 k1=0.5 k2=0.01
+ vth0={-0.45-0.03*b+0.006*b*b} u0={120+6*a-3*a*a} vsat=9e4 rdsw={500-40*a+25*a*a}
+ xl={20n*a+2n*a*a} eta0=0.03 lvth0=0 cgso=1e-10
)";

constexpr const char* kJob = R"(version: 1
models: [{file: nominal.lib}]
process:
  device: {model: dut, type: pmos}
  variables: {cd: {nominal: 180n}, toxe: {nominal: 40}}
  data: data.csv
  holdout: holdout.csv
  fit: [vth0, u0, rdsw, xl, toxe]
  degree: 2
)";

const std::vector<Values> kStar{{180e-9, 40}, {160e-9, 40}, {200e-9, 40}, {180e-9, 36}, {180e-9, 44}};

struct Bias {
  double w, l, vgs, vds, vbs;
};

std::vector<Bias> grid(double sign, double shortest, double vdd) {
  std::vector<Bias> biases;
  for (const double l : {shortest, 1.5e-6}) {
    for (const double vbs : {0.0, -1.0}) {
      for (const double vds : {0.05, 0.4, 1.0}) {
        for (const double vgs : {0.3, 0.4, 0.55, 0.75, 1.0})
          biases.push_back({2e-6, l, sign * vgs * vdd, sign * vds * vdd, sign * vbs});
      }
    }
  }
  return biases;
}

double rms_difference(const Values& a, const Values& b) {
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += std::pow(a[i] / b.at(i) - 1, 2);
  return std::sqrt(squares / a.size());
}

struct Bench {
  TempDir dir;
  std::vector<Bias> biases = grid(-1, 0.18e-6, 1.8);
  std::vector<std::string> variables{"cd", "toxe"};
  char element = 'm';
  Run outcome;
  Json result;

  /// `model` may be followed by instance parameters.
  Values currents(const std::string& library, const Values& values, const std::string& model = "dut") const {
    std::string deck = "points\n" + library + "\n.option reltol=1e-7 gmin=1e-18\n";
    for (std::size_t k = 0; k < values.size(); ++k)
      deck += fmt::format(".param {}={}\n", variables[k], values[k]);
    std::string prints;
    for (std::size_t i = 0; i < biases.size(); ++i) {
      const Bias& p = biases[i];
      deck += fmt::format("vd{0} d{0} 0 {1}\nvg{0} g{0} 0 {2}\nvb{0} b{0} 0 {3}\n", i, p.vds, p.vgs, p.vbs);
      deck += fmt::format("{4}{0} d{0} g{0} 0 b{0} {1} w={2} l={3}\n", i, model, p.w, p.l, element);
      prints += fmt::format("let id = -i(vd{})\nprint id\n", i);
    }
    const Run ngspice =
        run_ngspice(deck + ".control\nset numdgt=14\nop\n" + prints + ".endc\n.end\n", dir.path());
    INFO(ngspice.err);
    Values ids = printed_values(ngspice, "id");
    REQUIRE(ids.size() == biases.size());
    return ids;
  }

  Values written(const Values& values, const std::string& model = "dut") const {
    return currents(".lib out/models.lib process", values, model);
  }

  void write_data(const std::string& file, const std::vector<Values>& splits,
                  const std::string& library = kTruth, const std::string& model = "dut") const {
    std::string text;
    for (const std::string& variable : variables) text += variable + ',';
    text += "w,l,vgs,vds,vbs,id\n";
    for (const Values& split : splits) {
      const Values ids = currents(library, split, model);
      for (std::size_t i = 0; i < ids.size(); ++i) {
        const Bias& p = biases[i];
        for (const double value : split) text += fmt::format("{},", value);
        text += fmt::format("{},{},{},{},{},{}\n", p.w, p.l, p.vgs, p.vds, p.vbs, ids[i]);
      }
    }
    dir.write(file, text);
  }

  void write_star() const {
    dir.write("nominal.lib", kNominal);
    write_data("data.csv", kStar);
    write_data("holdout.csv", {{171e-9, 42.5}});
  }

  void command(const std::string& line, int exit_code = 0) {
    outcome = run_shell(line, dir.path());
    INFO(line << '\n' << outcome.out << outcome.err);
    REQUIRE(outcome.exit_code == exit_code);
  }

  Json read_result(const std::string& folder) const {
    return cornerkit::app::parse_json(read_file(dir / folder / "result.json"), "result.json");
  }

  void fit(const std::string& job, int exit_code = 0, const std::string& flags = "") {
    dir.write("job.yaml", job);
    command("process-fit job.yaml -o out " + flags, exit_code);
    if (exit_code < 2) result = read_result("out");
  }
};

/// Follows keys that are joined by points. It returns a copy, so that no reference can outlive `json`.
Json at(const Json& json, const std::string& path) {
  const std::size_t point = path.find('.');
  if (point == std::string::npos) return json.at(path);
  return at(json.at(path.substr(0, point)), path.substr(point + 1));
}

double number(const Json& json, const std::string& path) {
  INFO(path);
  REQUIRE(at(json, path).is_number());
  return at(json, path).get<double>();
}

std::string example(const std::string& path) {
  return shell_quote(source_dir() / "examples" / path);
}

/// At a condition that moves all three variables of examples/process.
double pmos_idsat(const TempDir& dir, const std::string& library) {
  const Run ngspice =
      run_ngspice("pmos\n.lib " + library +
                      " process\n.param polycd=117 tox_n=27 tox_p=25\nvd d 0 -1.2\n"
                      "m1 d d 0 0 pch w=1u l=0.13u\n.control\nop\nlet id = i(vd)\nprint id\n.endc\n.end\n",
                  dir.path());
  return printed_values(ngspice, "id").at(0);
}

}  // namespace

TEST_CASE("known quadratics are recovered, and predict unseen conditions in ngspice") {
  Bench bench;
  bench.write_star();
  const bool automatic = GENERATE(false, true);
  bench.fit(automatic ? replaced(kJob, "[vth0, u0, rdsw, xl, toxe]", "auto") : kJob);
  for (const Values& unseen : std::vector<Values>{{171e-9, 42.5}, {197e-9, 37}, {160e-9, 44}})
    CHECK(rms_difference(bench.written(unseen), bench.currents(kTruth, unseen)) < (automatic ? 5e-3 : 1e-4));
  CHECK(number(bench.result, "holdout_rms") < (automatic ? 5e-3 : 1e-4));
  CHECK(number(bench.result, "leave_one_out_rms") > 0.01);  // A line is all that the other splits give.
  if (automatic) return;

  CHECK(bench.result.at("warnings").empty());
  CHECK(number(bench.result, "parameters.vth0.coefficients.toxe") == Approx(-0.03 / 4).epsilon(1e-3));
  CHECK(number(bench.result, "parameters.rdsw.coefficients.cd^2") == Approx(25 / 4e-16).epsilon(1e-2));
  const Values nominal = bench.currents(kNominal, {});
  CHECK(rms_difference(bench.written({}), nominal) < 1e-12);
  CHECK(rms_difference(bench.currents(".lib out/models.lib tt", {}), nominal) < 1e-12);
  const std::string library = read_file(bench.dir / "out/models.lib");
  CHECK(library.starts_with("* A licence."));
  CHECK_THAT(library, ContainsSubstring("* cornerkit range toxe 36 44"));
  bench.fit(kJob, 0, "-j 1");
  CHECK(read_file(bench.dir / "out/models.lib") == library);

  bench.dir.write("pcm.yaml", R"(version: 1
models: [{file: out/models.lib, section: process}]
set: {toxe: 47}
devices: {p: {model: dut, type: pmos, w: 2u, l: 0.18u, vdd: 1.8}}
pcm: {on: {device: p, measure: idsat}}
)");
  bench.command("pcm-sim pcm.yaml");
  CHECK_THAT(bench.outcome.err, ContainsSubstring("toxe = 47, outside the range from 36 to 44"));
}

TEST_CASE("cross terms, a cubic, degrees per parameter and a split held out by its values") {
  Bench bench;
  bench.dir.write("nominal.lib", kNominal);
  const std::string truth = replaced(kTruth, "0.006*b*b", "0.006*b*b+0.01*a*b+0.004*b*b*b");
  std::vector<Values> splits;
  for (const double cd : {160e-9, 180e-9, 200e-9}) {
    for (const double toxe : {36.0, 38.0, 40.0, 44.0}) splits.push_back({cd, toxe});
  }
  bench.write_data("data.csv", splits, truth);
  const std::string job =
      replaced(replaced(replaced(kJob, "holdout.csv", "{cd: 200n, toxe: 38}"), "180n}", "180n, degree: 2}"),
               "[vth0, u0, rdsw, xl, toxe]",
               "{vth0: 3, u0: {change: scale}, rdsw: {variables: cd}, xl: 2, toxe: {degree: 1}}");
  bench.fit(job + "  max_rms: 0.1%\n");
  CHECK(number(bench.result, "parameters.vth0.coefficients.cd*toxe") == Approx(0.01 / 80e-9).epsilon(1e-2));
  CHECK(number(bench.result, "parameters.u0.coefficients.cd") == Approx(0.05 / 20e-9).epsilon(1e-2));
  CHECK(at(bench.result, "parameters.rdsw.coefficients").size() == 2);
  CHECK(number(at(bench.result, "devices.dut.splits").back(), "conditions.toxe") == 38);
  CHECK(number(bench.result, "leave_one_out_rms") < 1e-3);
  CHECK(rms_difference(bench.written({165e-9, 43}), bench.currents(truth, {165e-9, 43})) < 1e-4);

  bench.fit(job + "  max_rms: 0.1%\n  cross_terms: false\n  leave_one_out: false\n", 1);
  CHECK(fs::exists(bench.dir / "out/models.failed.lib"));
  CHECK(!fs::exists(bench.dir / "out/models.lib"));
}

TEST_CASE("a variable named temp stands in for the temperature") {
  Bench bench;
  bench.variables = {"temp"};
  const std::string truth = replaced(kNominal, "vth0=-0.45", "vth0={-0.45+1m*(temp-300)}");
  bench.dir.write("nominal.lib", kNominal);
  bench.write_data("data.csv", {{233}, {398}}, truth);
  bench.fit(R"(version: 1
models: [{file: nominal.lib}]
process: {device: {model: dut, type: pmos}, variables: {temp: {nominal: 300}}, data: data.csv,
          fit: [vth0, lvth0, lint], degree: 2}
)");
  CHECK(rms_difference(bench.written({343}), bench.currents(truth, {343})) < 1e-4);
}

TEST_CASE("a split that the polynomials cannot follow is pointed out") {
  Bench bench;
  bench.dir.write("nominal.lib", kNominal);
  // The mobility falls to both sides of the nominal, which a straight line cannot do.
  bench.write_data("data.csv", kStar, replaced(kTruth, "120+6*a-3*a*a", "120-20*a*a"));
  bench.fit(replaced(replaced(kJob, "degree: 2", "degree: 1\n  leave_one_out: false"),
                     "  holdout: holdout.csv\n", ""));
  CHECK_THAT(bench.outcome.err, ContainsSubstring("the polynomials do not follow it"));
}

TEST_CASE("the global fit gives its error at unseen sizes, and may be binned") {
  Bench bench;
  bench.variables = {"cd"};
  bench.biases.clear();
  for (const double l : {1e-6, 1.5e-6, 2e-6, 3e-6, 4e-6, 6e-6}) {
    for (const double vds : {-0.1, -0.9, -1.8}) {
      for (const double vgs : {-0.8, -1.0, -1.2, -1.5, -1.8}) bench.biases.push_back({2e-6, l, vgs, vds, 0});
    }
  }
  // Lengths of 2 um alone conduct 1.25 times as much, so a fit to the others is 20% under them.
  const std::string truth = R"(.param cd=180n
.subckt odd d g s b w=1u l=1u
m1 d g s b plain w={w} l={l}
.model plain pmos level=1 vto=-0.5 kp={4e-5*180n/cd*(abs(l-2u) < 1n ? 1.25 : 1)}
.ends
)";
  bench.element = 'x';
  bench.write_data("data.csv", {{160e-9}, {180e-9}, {200e-9}}, truth, "odd");
  bench.element = 'm';
  const std::string job = R"(version: 1
process:
  device: {model: dut, type: pmos}
  variables: {cd: {nominal: 180n}}
  data: data.csv
  leave_one_out: false
)";
  bench.fit(job + "  fit: [kp]\n  global: {model: level1, tox: 4n, fit: [vto, kp], cross_validation: 4}\n");
  // That is 10% over the four inner lengths. The odd one spoils the other three folds by a little.
  CHECK(number(bench.result, "devices.dut.global.cross_validation.rms") == Approx(0.105).margin(0.005));
  CHECK_THAT(bench.outcome.out, ContainsSubstring("unseen sizes (4 of 6, by cross-validation)"));

  bench.fit(job + "  fit: [u0]\n  global: {model: bsim4, tox: 4n, bins: true, cross_validation: false}\n");
  CHECK(number(bench.result, "devices.dut.global.bins") > 1);
  const Values written = bench.written({190e-9});
  bench.element = 'x';
  CHECK(rms_difference(written, bench.currents(truth, {190e-9}, "odd")) < 0.03);
}

TEST_CASE("a parameter is scaled with its size terms") {
  Bench bench;
  bench.variables = {"cd"};
  const std::string card = ".model dut pmos level=54 version=4.8.2 toxe=4n vth0=-0.45 binunit=2 ";
  const std::string truth = ".param cd=180n\n" + card + "u0={0.01*cd/180n} lu0={1e-9*cd/180n}\n";
  bench.dir.write("nominal.lib", card + "u0=0.01 lu0=1e-9\n");
  bench.write_data("data.csv", {{160e-9}, {180e-9}, {200e-9}}, truth);
  bench.fit(R"(version: 1
models: [{file: nominal.lib}]
process:
  device: {model: dut, type: pmos}
  variables: {cd: {nominal: 180n}}
  data: data.csv
  fit: {u0: {change: scale}}
  degree: 1
)");
  CHECK(rms_difference(bench.written({195e-9}), bench.currents(truth, {195e-9})) < 1e-4);
}

TEST_CASE("a card that misses the nominal split is pointed out, and `global` mends it") {
  Bench bench;
  bench.write_star();
  bench.dir.write("nominal.lib", replaced(kNominal, "vth0=-0.45", "vth0=-0.48"));
  const std::string job = std::string(kJob) + "  leave_one_out: false\n";
  bench.fit(job);
  CHECK_THAT(bench.outcome.err, ContainsSubstring("Fit the card first, with `global`"));
  bench.fit(job + "  global: {model: dut, fit: [vth0]}\n");
  CHECK(number(bench.result, "devices.dut.global.parameters.vth0") == Approx(-0.45).epsilon(1e-4));
  CHECK(number(bench.result, "holdout_rms") < 1e-4);
}

TEST_CASE("bad jobs are refused with their cause") {
  Bench bench;
  bench.write_star();
  bench.write_data("cd_only.csv", {kStar[0], kStar[1], kStar[2]});
  bench.write_data("together.csv", {{160e-9, 36}, {200e-9, 44}, {190e-9, 42}});
  bench.write_data("again.csv", {kStar[4]});
  bench.dir.write("bare.csv", "w,l,vgs,vds,vbs,id\n2u,1u,-1,-1,0,-1e-5\n");
  const std::vector<std::vector<std::string>> cases{
      {"degree: 2", "degree: 3", "job.yaml:9: process.degree: too few splits for the degree"},
      {"degree: 2", "degree: 3", "cd^3 (cd has 2 values besides its nominal, and degree 3 needs 3)"},
      {"degree: 2", "degree: 4", "job.yaml:9: process.degree"},
      {"degree: 2", "cross_terms: true", "cd*toxe (no split moves these variables together)"},
      {"data.csv", "together.csv", "toxe (the splits cannot tell it from the other terms)"},
      {"data.csv", "cd_only.csv", "job.yaml:5: process.variables.toxe: 'toxe' never varies"},
      {"holdout.csv", "again.csv", "again.csv:2: the held-out split cd=1.8e-07, toxe=44 is also fitted"},
      {"holdout.csv", "data.csv", "is also fitted"},
      {"holdout.csv", "{cd: [160n, 170n]}", "no split of `data` has these values"},
      {"holdout.csv", "{toxx: 36}", "did you mean 'toxe'"},
      {"holdout.csv", "bare.csv", "bare.csv:2: no value of the variable 'cd'"},
      {"holdout.csv", "{file: holdout.csv, conditions: {toxe: 41}}", "toxe is 42.5 here and 41 in the job"},
      {"data.csv", "[data.csv, data.csv]", "is named twice"},
      {"nominal: 180n", "nominal: 180", "give it in the unit of the data"},
      {"toxe: {nominal", "exp: {nominal", "ngspice reserves this name"},
      {"[vth0,", "[vth00,", "did you mean 'vth0'"},
      {"[vth0,", "[u0,", "'u0' is named twice"},
      {"model: dut", "model: dot", "did you mean 'dut'"},
      {"type: pmos", "type: nmos", "as in a PMOS"},
      {"degree: 2", "global: {model: bsim3}", "the library has a model 'dut'"},
      {"nominal: 40}}", "nominal: 41}}\n  global: {model: dut}", "it needs a fitted split at the nominal"},
      {"{file: nominal.lib}", "{file: truth.lib}", "the library has a .param of this name"}};
  bench.dir.write("truth.lib", kTruth);
  for (const auto& one : cases) {
    bench.fit(replaced(kJob, one[0], one[1]), 2, "--check");
    CHECK_THAT(bench.outcome.err, ContainsSubstring(one[2]));
  }
  bench.fit(replaced(kJob, "[vth0,", "[cgso,"), 2);
  CHECK_THAT(bench.outcome.err, ContainsSubstring("'cgso' does not change the currents"));
}

TEST_CASE("the paper's flow meets the paper's figures, and gives corners and spread in the fab's terms") {
  Bench bench;
  bench.command("process-fit -o out " + example("process/job.yaml"));
  const Json result = bench.read_result("out");
  for (const std::string device : {"devices.n", "devices.p"}) {
    CHECK(number(result, device + ".global.rms") < 0.04);
    const Json splits = at(result, device + ".splits");
    CHECK(splits.size() == 8);
    for (const Json& split : splits) CHECK(number(split, "rms") < 0.03);
    CHECK(number(result, device + ".leave_one_out_rms") < 0.03);
  }
  CHECK(at(result, "ring.measured").size() == 11);
  CHECK(number(result, "ring.worst_error") < 0.03);
  CHECK(std::abs(number(result, "ring.scaling_error")) < 1e-3);
  const std::string report = read_file(bench.dir / "out/report.html");
  for (const char* part : {"Period against polycd", "vth0 against tox_n", "polycd=117, tox_p=22 (held out)"})
    CHECK(report.find(part) != std::string::npos);

  // Three variables moved at once, which no split does.
  bench.variables = {"polycd", "tox_n", "tox_p"};
  bench.biases = grid(1, 0.13e-6, 1.2);
  std::erase_if(bench.biases, [](const Bias& bias) { return bias.vgs < 0.8; });
  const std::string source = read_file(source_dir() / "examples/process/source.lib");
  CHECK(rms_difference(bench.written({117, 27, 25}, "nch"), bench.currents(source, {117, 27, 25}, "nch")) <
        0.03);

  // The wafers are drawn from the BSIM4 source with sigmas of 2.5 nm and 0.4 A.
  fs::copy(source_dir() / "examples/process-corners", bench.dir.path());

  // The example's copy of the library must still be what a fresh fit gives.
  const auto fresh = bench.written({117, 27, 25}, "nch");
  const auto fresh_pmos = pmos_idsat(bench.dir, "out/models.lib");
  fs::copy_file(bench.dir / "fitted.lib", bench.dir / "out/models.lib", fs::copy_options::overwrite_existing);
  CHECK(rms_difference(bench.written({117, 27, 25}, "nch"), fresh) < 0.003);
  CHECK(pmos_idsat(bench.dir, "out/models.lib") == Approx(fresh_pmos).epsilon(0.003));
  bench.command("bpv-solve job.yaml -o spread");
  CHECK(number(bench.read_result("spread"), "parameters.polycd.sigma") == Approx(2.5).epsilon(0.2));
  CHECK(number(bench.read_result("spread"), "parameters.tox_n.sigma") == Approx(0.4).epsilon(0.2));
  bench.command("corner-extract job.yaml -o corners");
  CHECK(bench.read_result("corners").at("warnings").empty());
  bench.command("pcm-sim job.yaml -o yield --monte-carlo 50");
  CHECK_THAT(read_file(bench.dir / "yield/samples.csv"), ContainsSubstring("polycd"));
}

TEST_CASE("measured silicon at three temperatures predicts the fourth") {
  REQUIRE_SHARED();
  Bench bench;
  bench.command("process-fit -o out " + example("process-temperature/job.yaml"));
  const Json result = bench.read_result("out");
  const Json held_out = at(result, "devices.sg13_nmos.splits").back();
  CHECK(number(held_out, "conditions.temp") == 70);
  CHECK(number(held_out, "nominal_card_rms") > 0.1);
  CHECK(number(result, "rms") < 0.04);
  CHECK(number(result, "holdout_rms") < number(result, "rms") + 0.01);
}

TEST_CASE("every bin of a foundry's card moves") {
  REQUIRE_SHARED();
  const std::string folder = shared_dir() / "data/gf180";
  const std::string library = fmt::format(
      ".include {0}/design.ngspice\n.lib {0}/sm141064.ngspice typical\n.param sw_stat_global=0 "
      "sw_stat_mismatch=0",
      folder);
  const std::string implanted = "nmos_3p3 delvto={0.04*(dose-2e12)/1e12}";
  Bench bench;
  bench.variables = {"dose"};
  bench.biases = grid(1, 0.3e-6, 3.3);
  bench.write_data("data.csv", {{1e12}, {4e12}}, library, implanted);
  bench.fit(fmt::format(R"(version: 1
models: [{{file: {0}/design.ngspice}}, {{file: {0}/sm141064.ngspice, section: typical}}]
set: {{sw_stat_global: 0, sw_stat_mismatch: 0}}
process: {{device: {{model: nmos_3p3, type: nmos}}, variables: {{dose: {{nominal: 2e12}}}}, data: data.csv,
          fit: [vth0], degree: 1}}
)",
                        folder));
  CHECK(number(bench.result, "parameters.vth0.coefficients.dose") == Approx(4e-14).epsilon(1e-2));
  CHECK(rms_difference(bench.written({3e12}, "nmos_3p3"), bench.currents(library, {3e12}, implanted)) < 1e-3);
}

TEST_CASE("a model that the job spells in capitals has its lower-case name in the results") {
  Bench bench;
  bench.write_star();
  bench.fit(replaced(kJob, "model: dut", "model: DUT") + "  leave_one_out: false\n");
  CHECK(bench.result.at("devices").contains("dut"));
}
