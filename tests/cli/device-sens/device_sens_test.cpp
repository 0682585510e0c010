// device-sens as a user runs it, and its files in the other commands.
#include <fmt/core.h>

#include <array>
#include <cmath>
#include <complex>
#include <sstream>

#include "output/json.hpp"
#include "support/catch.hpp"
#include "support/environment.hpp"
#include "table/table.hpp"

using namespace cornerkit;
using app::Json;
using test::replaced;
using Complex = std::complex<double>;

namespace {

std::string example(const std::string& name) {
  return test::read_file(test::source_dir() / "examples" / name / "job.yaml");
}

/// A coarse mesh serves wherever results are compared with each other.
std::string coarse_mesfet() {
  return example("mesfet") + "mesh: {refinement: 0.3, tolerance: 30%}\n";
}

double number(const Json& json, const std::string& path) {
  const Json* node = &json;
  std::istringstream keys(path);
  for (std::string key; std::getline(keys, key, '.');) node = &node->at(key);
  INFO(path);
  REQUIRE(node->is_number());
  return node->get<double>();
}

Complex complex_number(const Json& json, const std::string& path) {
  return {number(json, path + ".re"), number(json, path + ".im")};
}

struct Solved {
  explicit Solved(const std::string& job, const std::string& flags = {}, int exit_code = 0) {
    outcome = run("device-sens", job, "out", flags, exit_code);
    if (exit_code < 2) result = app::parse_json(file("out/result.json"), "result.json");
  }

  test::Run run(const std::string& command, const std::string& job, const std::string& folder,
                const std::string& flags = {}, int exit_code = 0) const {
    dir.write("job.yaml", job);
    test::Run done = test::run_shell(fmt::format("{} job.yaml -o {} {}", command, folder, flags), dir.path());
    INFO(done.out << done.err);
    REQUIRE(done.exit_code == exit_code);
    return done;
  }

  std::string file(const std::string& name) const { return test::read_file(dir / name); }
  app::Table table(const std::string& name, const std::string& header) const {
    return app::Table::read(dir / "out" / name, {}, {header});
  }
  double operator[](const std::string& path) const { return number(result, path); }

  test::TempDir dir;
  test::Run outcome;
  Json result;
};

const char* const kBar = R"(version: 1
structure:
  kind: general
  material: silicon
  width: 2u
  mobility: 1000
  physics: {doping_mobility: false, field_mobility: false}
  parameters: {half: 10u, nd: 1e16}
  regions:
    bar: {x: [0, 2 * half], y: [0, 1u], donors: nd}
  contacts:
    left: {x: 0, y: [0, 1u]}
    right: {x: 2 * half, y: [0, 1u]}
bias: {left: 0.1}
sensitivity: [half, nd]
)";

}  // namespace

TEST_CASE("the paper's MESFET job runs, and separate jobs confirm its sensitivities") {
  REQUIRE_SHARED();
  const std::string job = test::read_file(test::shared_dir() / "jobs/mesfet.yaml");
  const Solved nominal(job);
  CHECK(nominal["checks.harmonic_balance"] < 1e-3);
  CHECK(nominal["checks.imbalance"] < 1e-9);
  const Solved longer(replaced(job, "0.25u", "0.2525u")), shorter(replaced(job, "0.25u", "0.2475u"));
  for (const std::string key :
       {"id", "y11.re", "y11.im", "y12.im", "y21.re", "y21.im", "y22.re", "ft", "gain_db"}) {
    CHECK_THAT(nominal["sensitivity.gate_length." + key],
               WithinRel((longer["nominal." + key] - shorter["nominal." + key]) / 5e-9, 0.005));
  }
}

TEST_CASE("--verify repeats the paper's comparison, and fails when the tolerance is missed") {
  const std::string job = replaced(coarse_mesfet(), "[1G, 3G, 10G]", "1G");
  const Solved solved(job, "--verify");
  const Json& steps = solved.result.at("verify").at("steps");
  REQUIRE(steps.size() == 21);
  CHECK_THAT(number(steps[11], "change"), WithinRel(5e-9, 1e-12));
  CHECK_THAT(number(steps[20], "value"), WithinRel(0.3e-6, 1e-12));
  for (const std::string key : {"id", "y11.im", "y21.im"}) {
    const auto change = [&](int step, const std::string& by) {
      return number(steps[step], by + key) - solved["nominal." + key];
    };
    CHECK_THAT(change(11, "linear."), WithinRel(change(11, "harmonic_balance."), 0.02));
    CHECK_THAT(change(20, "small_signal."), WithinRel(change(20, "harmonic_balance."), 1e-5));
  }
  CHECK(solved.file("out/report.html").find("ngspice") == std::string::npos);
  for (const char* text :
       {"Fig. 1: change of id", "Fig. 5: change of Im y21", "full model", "Electrons", "id per donor"}) {
    CHECK(solved.file("out/report.html").find(text) != std::string::npos);
  }
  const Solved strict(job + "verify: {steps: 1, tolerance: 1e-12}\n", "--verify", 1);
  CHECK_THAT(strict.outcome.out, ContainsSubstring("FAIL: gate_length against central differences"));
}

TEST_CASE("Touchstone, gain and sigmas follow from Y and its sensitivities, whatever -j is") {
  std::string job = replaced(coarse_mesfet(), "vgs: 0,", "vgs: {from: 0, to: -1, step: 0.5},");
  job = replaced(replaced(job, "[1G, 3G, 10G]", "[10G, 1G, 3G]"), "source: 50", "source: {re: 20, im: 100}");
  const Solved solved(job, "-j 1");
  REQUIRE(solved.result.at("points").size() == 9);
  const Json& point = solved.result.at("points")[4];
  CHECK(number(point, "bias.vgs") == -0.5);
  const Complex y11 = complex_number(point, "nominal.y11"), y12 = complex_number(point, "nominal.y12");
  const Complex y21 = complex_number(point, "nominal.y21"), y22 = complex_number(point, "nominal.y22");

  const std::string touchstone = solved.file("out/device_b2.s2p");
  std::istringstream data(touchstone.substr(touchstone.find("# Hz S RI R 50\n") + 15));
  std::array<double, 9> row{};
  for (double& value : row) data >> value;
  const Complex s21 = -100.0 * y21 / ((1.0 + 50.0 * y11) * (1.0 + 50.0 * y22) - 2500.0 * y12 * y21);
  CHECK(row[0] == 1e9);
  CHECK(std::abs(Complex(row[3], row[4]) - s21) < 1e-12);

  // The load's power over the available power, from the node equations with 1 V behind the source.
  const Complex source(20, 100), voltage_gain = -y21 / (y22 + 1 / 500.0);
  const Complex input = 1.0 / (1.0 + source * (y11 + y12 * voltage_gain));
  CHECK_THAT(number(point, "nominal.gain_db"),
             WithinAbs(10 * std::log10(std::norm(input * voltage_gain) / 500 * 4 * 20), 1e-9));

  for (const std::string key : {"id", "s21.re", "gain_db"}) {
    const double parameters = std::hypot(5e-9 * number(point, "sensitivity.gate_length." + key),
                                         1.5e-9 * number(point, "sensitivity.epi_thickness." + key),
                                         2e15 * number(point, "sensitivity.doping." + key));
    CHECK(number(point, "variability.from_dopants." + key) > 0);
    CHECK_THAT(number(point, "variability.sigma." + key),
               WithinRel(std::hypot(parameters, number(point, "variability.from_dopants." + key)), 1e-9));
  }
  CHECK_THAT(solved.file("out/sensitivity.csv"), ContainsSubstring("\ny21_re_b2_f3,doping,S,"));
  solved.run("device-sens", job, "again", "-j 2");
  CHECK(solved.file("again/result.json") == solved.file("out/result.json"));
}

TEST_CASE("a general structure takes expressions, and nodes.csv sums to the sensitivity to doping") {
  const Solved solved(kBar);
  const double current = 1.602176634e-19 * 1e16 * 1000 * 2e-8 / 20e-4 * 0.1;
  CHECK_THAT(solved["nominal.i_left"], WithinRel(current, 1e-6));
  CHECK_THAT(solved["sensitivity.half.i_left"], WithinRel(-current / 10e-6, 1e-6));
  CHECK_THAT(solved["sensitivity.nd.i_right"], WithinRel(-current / 1e16, 1e-6));
  const app::Table nodes = solved.table("nodes.csv", "volume");
  double sum = 0;
  for (std::size_t row = 0; row < nodes.rows(); ++row) {
    sum +=
        nodes.number(row, nodes.column({"volume"})) * nodes.number(row, nodes.column({"i_left_per_donor"}));
  }
  CHECK_THAT(sum, WithinRel(current / 1e16, 1e-6));
}

TEST_CASE("every built-in kind solves and verifies") {
  const std::string bar = "width: 10u, thickness: 2u, length: 1u, doping: 1e16";
  const std::vector<std::array<std::string, 3>> kinds{
      {"kind: resistor, material: si, type: p, " + bar, "length, hole_mobility", "i_plus"},
      {"kind: schottky, material: gaas, " + bar, "barrier_height, doping", "i_anode"},
      {"kind: schottky, material: si, type: p, barrier_height: 0.4, " + bar, "barrier_height", "i_anode"},
      {"kind: diode, material: gaas, width: 10u, thickness: 2u, p_length: 1u, n_length: 2u, acceptors: 1e18, "
       "donors: 1e16",
       "donors, lifetime", "i_anode"}};
  for (const auto& [structure, parameters, current] : kinds) {
    INFO(structure);
    const Solved solved(
        fmt::format("version: 1\nstructure: {{{}}}\nbias: {{voltage: [0.3, -0.3]}}\nfrequency: 1meg\n"
                    "sensitivity: [{}]\nverify: {{steps: 1}}\ntemperature: 85\nmesh: {{refinement: 0.5}}\n",
                    structure, parameters),
        "--verify");
    const double reverse = number(solved.result.at("points")[1], "nominal." + current);
    CHECK(reverse < 0);
    CHECK(solved["nominal." + current] > (current == "i_plus" ? 0.999 : 5) * -reverse);
    CHECK_THAT(solved.file("out/device.s1p"), ContainsSubstring("# Hz S RI R 50\n1000000 "));
  }
}

TEST_CASE("bpv-solve recovers the parameters' sigmas from sensitivity.csv") {
  const Solved solved(replaced(replaced(coarse_mesfet(), "[1G, 3G, 10G]", "1G"), "variability:\n",
                               "variability:\n  random_dopants: false\n"));
  const std::vector<std::array<std::string, 2>> pcms{
      {"id", "id"}, {"y11_im", "y11.im"}, {"y21_re", "y21.re"}};
  const Json& variability = solved.result.at("variability");
  const auto place = [&](const std::string& name) {
    std::size_t i = 0;
    while (variability.at("names").at(i).get<std::string>() != name) ++i;
    return i;
  };
  std::string job =
      "version: 1\nparameters: {gate_length: {sigma: 1n}, epi_thickness: {sigma: 1n}, doping: {sigma: "
      "1e15}}\n"
      "statistics: {sensitivity: out/sensitivity.csv, correlation: c.csv, sigma: limits, cpk: 1}\npcm:\n";
  std::string matrix = "pcm,id,y11_im,y21_re";
  for (const auto& [name, key] : pcms) {
    const double mean = solved["nominal." + key], sigma = solved["variability.sigma." + key];
    job += fmt::format("  {}: {{lsl: {}, usl: {}}}\n", name, mean - 3 * sigma, mean + 3 * sigma);
    matrix += "\n" + name;
    for (const auto& other : pcms) {
      matrix += fmt::format(",{}", variability.at("correlation")[place(name)][place(other[0])].get<double>());
    }
  }
  solved.dir.write("c.csv", matrix);
  solved.run("bpv-solve", job, "bpv");
  const Json bpv = app::parse_json(solved.file("bpv/result.json"), "result.json");
  CHECK_THAT(number(bpv, "parameters.gate_length.sigma"), WithinRel(5e-9, 0.01));
  CHECK_THAT(number(bpv, "parameters.doping.sigma"), WithinRel(2e15, 0.01));
}

TEST_CASE("model-compile and process-fit read the I-V tables") {
  std::string job = example("mosfet") + "mesh: {tolerance: 20%}\n";
  const Solved solved(replaced(job, "  splits:", "  gate_lengths: [1u, 2u]\n  splits:"));
  CHECK(solved.file("out/iv.csv").starts_with("w,l,vgs,vds,vbs,id,gate_length,tox,body_doping\n"));
  CHECK(solved.table("iv.csv", "id").rows() == 30);
  const app::Table splits = solved.table("splits.csv", "id");
  REQUIRE(splits.rows() == 90);
  const std::size_t id = splits.column({"id"});
  CHECK_THAT(splits.number(8, id), WithinRel(solved["nominal.id"], 1e-9));
  // The splits at 14 and 16 nm are a central difference.
  CHECK_THAT((splits.number(53, id) - splits.number(38, id)) / 2e-9,
             WithinRel(solved["sensitivity.tox.id"], 0.02));

  solved.run(
      "model-compile",
      "version: 1\ncompile: {source: {data: out/iv.csv}, target: {model: level3, tox: 15n}, max_rms: 10%}\n",
      "card");
  solved.run(
      "process-fit",
      "version: 1\nmodels: [{file: card/models.lib, section: tt}]\n"
      "process: {device: {model: nch, type: nmos}, variables: {tox: {nominal: 15n}}, data: out/splits.csv,\n"
      "  fit: [vto, uo], degree: 1, max_rms: 10%}\n",
      "process");
}

TEST_CASE("the only other ohmic contact is the body in the I-V table, whatever its name") {
  std::string job = replaced(example("mosfet"), "    bulk: ", "    sub: ");
  job =
      job.substr(0, job.find("bias:")) + "mesh: {tolerance: 100%}\nbias: {vgs: 2, vds: 0.1, sub: [0, -2]}\n";
  const app::Table table = Solved(job).table("iv.csv", "id");
  CHECK(table.number(1, table.column({"vbs"})) == -2);
  CHECK(table.number(1, table.column({"id"})) < 0.8 * table.number(0, table.column({"id"})));
}

TEST_CASE("a bad job exits 2 with its line and cause, with --check too") {
  const std::string fet = example("mesfet");
  const std::vector<std::array<std::string, 2>> cases{
      {replaced(kBar, "  contacts:", "    cap: {x: [1u, 2u], y: [0.5u, 2u]}\n  contacts:"),
       "job.yaml:11: structure.regions.cap: region 'cap' (x 1 to 2 um, y 0.5 to 2 um) overlaps region 'bar'"},
      {replaced(kBar, "x: 2 * half,", "x: 3 * half,"),
       "job.yaml:13: structure.contacts.right: contact 'right' (x 30 to 30 um, y 0 to 1 um) is off the "
       "device"},
      {fet + "mesh: {tolerance: 3}\n", "mesh.tolerance: must be from 0.0001 to 1"},
      {fet + "threshold: {vds: -0.1}\n", "threshold.vds: must be positive for this n-channel device"},
      {std::string(kBar) + "threshold: true\n", "threshold: needs contacts named gate, drain and source"},
      {fet + "curves: {temperatures: [27, 400]}\n", "curves.temperatures[1]"},
      {replaced(kBar, "donors: nd", "donors: nd, fixed_charge: 1e10"),
       "only an insulator has a fixed charge"},
      {fet + "mesh: {refinement: 5}\n",
       "mesh: the mesh would have 541 x 121 = 65461 nodes, and the limit is 60000"},
      {replaced(kBar, "x: 2 * half,", "x: 20u,"),
       "job.yaml:15: sensitivity[0]: there is no sensitivity to 'half'"},
      {replaced(kBar, "2 * half]", "2 * hlaf]"), "job.yaml:10: structure.regions.bar.x[1]: cannot evaluate"},
      {replaced(kBar, "{left: 0.1}", "{lift: 0.1}"), "did you mean 'left'?"},
      {replaced(kBar, "left: {", "left: {type: schottky, "), "missing key 'barrier_height'"},
      {replaced(kBar, "nd: 1e16", "nd: 1e22"), "per cm^3"},
      {replaced(fet, "doping: 1e17", "doping: 1e23"),
       "structure.doping: 1e+23 is not between 1e+10 and 1e+21 cm^-3"},
      {replaced(fet, "gate_length: 0.25u", "gate_length: 0.25"),
       "structure.gate_length: 0.25 is not between"},
      {replaced(fet, "gate_length: 0.25u", "gate_lenght: 0.25u"), "did you mean 'gate_length'?"},
      {replaced(fet, "mobility,", "mobilty,"), "no value 'mobilty'; did you mean 'mobility'?"},
      {replaced(fet, "mobility,", "doping,"), "'doping' is listed twice"},
      {replaced(fet, "doping: 2%", "doping: 0.02"), "out of proportion to doping = 1e+17"},
      {replaced(fet, "vgs: 0, ", ""), "missing key 'vgs'"},
      {replaced(fet, "vds: 5", "vds: {from: 0, to: 5, step: 0}"), "more than 10000 points"},
      {replaced(fet, "3G", "1G"), "a frequency stands twice"},
      {replaced(fet, "3G", "3M"), "frequency[1]"},
      {replaced(fet, "load: 500", "load: -500"), "amplifier.load"},
      {fet + "curves: {splits: {gate_length: [0.2]}}\n", "curves.splits.gate_length"}};
  for (const auto& [job, message] : cases) {
    INFO(message);
    const Solved refused(job, {}, 2);
    CHECK_THAT(refused.outcome.err, ContainsSubstring(message));
    CHECK_FALSE(test::fs::exists(refused.dir / "out/result.json"));
    refused.run("device-sens", job, "out", "--check", 2);
  }
}

TEST_CASE("non-convergence exits 3, names the bias reached and keeps earlier files") {
  const Solved solved(kBar);
  const std::string before = solved.file("out/result.json");
  const std::string job = coarse_mesfet() + "solver: {max_iterations: 2, min_step: 0.15}\n";
  CHECK_THAT(
      solved.run("device-sens", job, "out", {}, 3).err,
      ContainsSubstring(
          "on the way to gate = 0 V, drain = 5 V, source = 0 V; the bias reached is gate = 0 V, drain = 0"));
  CHECK(solved.file("out/result.json") == before);
}

TEST_CASE("the starter job and the examples are valid") {
  const test::TempDir dir;
  CHECK(test::run_shell("device-sens --init > job.yaml && device-sens job.yaml --check --verify", dir.path())
            .exit_code == 0);
  const Solved diode(example("diode"));
  CHECK(diode.table("iv.csv", "voltage").rows() == 19);
}

TEST_CASE("one make leads from two cross-sections to a library that reproduces them") {
  const test::TempDir dir;
  test::fs::copy(test::source_dir() / "examples/cmos", dir.path());
  // The library is compared with the devices as they were solved, so the coarsest mesh will do.
  dir.write("process.yaml",
            replaced(test::read_file(dir / "process.yaml"), "tolerance: 6%", "tolerance: 100%"));

  const test::Run made = test::run(
      {"make", "check", "CORNERKIT_SHARE=" + (test::source_dir() / "configs").string()}, dir.path());

  INFO(made.out << made.err);
  REQUIRE(made.exit_code == 0);
  CHECK_THAT(made.out, ContainsSubstring("pmos       0.5    125"));
  const std::string library = test::read_file(dir / "build/library/models.lib");
  for (const std::string section : {"tt", "ff", "ss", "mc"})
    CHECK_THAT(library, ContainsSubstring(".lib " + section + '\n'));

  // The sigmas arrive: ff and ss are six of the device's own sigmas of Idsat apart.
  const Json device = app::parse_json(test::read_file(dir / "build/nmos/result.json"), "result.json");
  const Json corners = app::parse_json(test::read_file(dir / "build/library/result.json"), "result.json");
  const double spread =
      number(corners, "corners.ff.pcm.n_idsat.value") - number(corners, "corners.ss.pcm.n_idsat.value");
  CHECK_THAT(
      spread / number(corners, "pcm.n_idsat.nominal"),
      WithinRel(6 * number(device, "variability.from_parameters.id") / number(device, "nominal.id"), 0.1));
}
