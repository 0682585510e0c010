// model-compile with ngspice's models as source and target.
#include "cli/model-compile/compiled.hpp"

using namespace cornerkit::test;
using namespace cornerkit::extract;

namespace {

/// The example that compiles level 3 from BSIM4, with another target.
std::string example_job(const std::string& target = "{model: level3}") {
  const fs::path folder = source_dir() / "examples/level3";
  return replaced(replaced(read_file(folder / "job.yaml"), "bsim4.lib", (folder / "bsim4.lib").string()),
                  "{model: level3}", target);
}

const std::string kSmallGrid = R"(
  grid: {sizes: [{w: 2u, l: 0.5u}, {w: 2u, l: 4u}], vsb: [0, 1], vgs: [0.8, 1.2, 2, 3], vds: [0.1, 1, 3]}
)";

}  // namespace

TEST_CASE("Level 3 is compiled from BSIM4 for either type, with the source's oxide and capacitances") {
  for (const bool pmos : {false, true}) {
    const Compiled compiled(pmos ? replaced(replaced(example_job(), "nmos", "pmos"), "nch", "pch")
                                 : example_job());
    compiled.require_pass();
    CHECK(compiled.value("vto") * (pmos ? -1 : 1) > 0.4);
    CHECK_THAT(compiled.file("models.lib"),
               ContainsSubstring("tox=7.5e-09") && ContainsSubstring(pmos ? "cj=0.0013" : "cj=0.0009"));
    compiled.check_in_ngspice(pmos ? "m pch" : "m nch");
  }
}

TEST_CASE("Each simple recipe fits, whatever the number of workers") {
  for (const std::string level : {"level1", "level2"}) {
    const std::string job = replaced(example_job("{model: " + level + '}'), "max_rms: 6%", "max_rms: 25%");
    const Compiled one(job, "-j 1");
    one.require_pass();
    one.check_in_ngspice("m nch");
    CHECK(Compiled(job, "-j 2").file("models.lib") == one.file("models.lib"));
  }
}

TEST_CASE("Chosen parameters of a library's card, bins or subcircuit are recovered") {
  const std::string library = R"(* Licence of the source
.param gain=0.03
.model truth nmos level=54 version=4.8.2 toxe=7n vth0=0.55 u0=0.04 k1=0.5
.model card nmos level=54 version=4.8.2 toxe=7n vth0=0.7 u0=300 k1=0.5
.model step.1 nmos level=54 version=4.8.2 toxe=7n vth0=0.55 u0=0.04 k1=0.5 lmin=0 lmax=1u wmin=0 wmax=1
.model step.2 nmos level=54 version=4.8.2 toxe=7n vth0=0.45 u0=0.04 k1=0.5 lmin=1u lmax=1 wmin=0 wmax=1
.model slow nmos level=54 version=4.8.2 toxe=7n binunit=2 u0=0.02 lu0=1e-8
.model quick nmos level=54 version=4.8.2 toxe=7n binunit=2 u0=0.024 lu0=1.2e-8
.subckt fet d g s b w=1u l=1u
m1 d g s b inner w={w} l={l}
.model inner.1 nmos level=54 version=4.8.2 toxe=7n vth0=0.6 u0={gain} k1=0.5 lmin=0 lmax=1u wmin=0 wmax=1
.model inner.2 nmos level=54 version=4.8.2 toxe=7n vth0=0.5 u0={gain} k1=0.5 lmin=1u lmax=1 wmin=0 wmax=1
.ends
)";
  Compiled compiled;
  compiled.dir.write("in.lib", library);
  const auto fit = [&](const std::string& source, const std::string& target) {
    compiled.compile(
        "version: 1\nmodels: [{file: in.lib}]\ndevices: {n: {model: step, type: nmos}}\ncompile:\n  "
        "source: " +
        source + "\n  target: " + target + kSmallGrid);
  };
  fit("{model: truth}", "{model: card, fit: [vth0, U0]}");
  compiled.require_pass();
  CHECK_THAT(compiled.value("vth0"), WithinRel(0.55, 1e-5));
  CHECK_THAT(compiled.value("u0"), WithinRel(400, 1e-5));
  CHECK_THAT(compiled.file("models.lib"),
             ContainsSubstring("Licence of the source") && !ContainsSubstring("ck_"));

  fit("{device: n}", "{model: fet, parameters: {vth0: {min: -0.2, max: 0.2}, gain: {change: param}}}");
  compiled.require_pass();
  CHECK(compiled.result.at("parameters").at("vth0").at("change").get<std::string>() == "shift");
  CHECK_THAT(compiled.value("vth0"), WithinAbs(-0.05, 1e-5));
  CHECK_THAT(compiled.value("gain"), WithinRel(0.04, 1e-5));

  // At L = 0.5 um, half of the mobility is in its term in 1/L. A scale takes that along.
  fit("{model: quick}", "{model: slow, parameters: {u0: {change: scale}}}");
  compiled.require_pass();
  CHECK_THAT(compiled.value("u0"), WithinRel(0.2, 1e-5));
  CHECK(compiled.number("rms") < 1e-5);

  fit("{model: truth}", "{model: card, fit: [vtho]}");
  CHECK(compiled.outcome.exit_code == 2);
  CHECK_THAT(compiled.outcome.err,
             ContainsSubstring("job.yaml:6: ") && ContainsSubstring("did you mean 'vth0'"));
  fit("{model: truth}", "{model: card, parameters: {nonsense: 1}}");
  CHECK(compiled.outcome.exit_code == 2);
  CHECK_THAT(compiled.outcome.err, ContainsSubstring("nonsense"));

  // Two classes can follow the step between the source's bins exactly; the jump is then that step.
  fit("{device: n}", "{model: card, fit: [vth0, u0]}\n  classes: {l: 4u}");
  compiled.require_pass();
  CHECK(compiled.number("rms") < 1e-5);
  CHECK(compiled.number("unclassed_rms") > 0.02);
  CHECK(compiled.result.at("jumps").at(0).at("worst").get<double>() > 0.3);
  CHECK_THAT(compiled.file("models.lib"), ContainsSubstring(".model card.2 nmos"));
  compiled.check_in_ngspice("m card", 48);
}

TEST_CASE("Classes of a level 3 card, which ngspice cannot bin, become a subcircuit") {
  const Compiled classed(example_job() + "  classes: {l: 0.5u}\n");
  classed.require_pass();
  CHECK(classed.number("rms") < classed.number("unclassed_rms"));
  const auto data = classed.curves();
  const std::vector<std::size_t> corners{400, data.points.size() - 1};
  const std::vector<double> currents = classed.in_ngspice(pick(data.points, corners), "x nch");
  for (std::size_t k = 0; k < corners.size(); ++k)
    CHECK_THAT(currents[k], WithinAbs(data.extra[0][corners[k]], 1e-10));
}

TEST_CASE("The BSIM3 recipe follows a PMOS over sizes and temperatures") {
  const Compiled compiled(fmt::format(R"(version: 1
models: [{{file: {}}}]
compile:
  type: pmos
  source: {{model: pch}}
  grid:
    sizes: [{{w: 5u, l: 5u}}, {{w: 5u, l: 0.35u}}]
    temperature: [27, 125]
    vgs: {{from: 0.5, to: 3.3, step: 0.2}}
    vds: [0.1, 1, 3.3]
  target: {{model: bsim3}}
  max_rms: 2%
)",
                                      (source_dir() / "examples/level3/bsim4.lib").string()));
  compiled.require_pass();
  CHECK(compiled.result.at("parameters").contains("ute"));
  CHECK_FALSE(compiled.result.at("parameters").contains("k3"));
}

TEST_CASE("One BSIM4 card fits the five measured sizes to under 4%") {
  REQUIRE_SHARED();
  const Compiled compiled(read_file(source_dir() / "examples/ihp/job.yaml"));
  compiled.require_pass();
  CHECK(compiled.number("points") == 3550);
  CHECK(compiled.number("rms") < 0.04);
  CHECK(compiled.result.at("subthreshold").at("rms_decades").get<double>() < 0.2);
  compiled.check_in_ngspice("m sg13_nmos", 300);
}
