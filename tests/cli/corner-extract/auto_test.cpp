// `parameters: auto` and --draft.
#include <algorithm>

#include "extraction.hpp"
#include "support/catch.hpp"

using namespace cornerkit::test;

namespace {

// The job with `parameters` in place of its own section of that name.
std::string with_parameters(const std::string& job, const std::string& parameters) {
  const std::size_t start = job.find("\nparameters:") + 1;
  std::size_t end = start;
  do {
    end = job.find('\n', end) + 1;
  } while (end < job.size() && (job[end] == ' ' || job[end] == '\n'));
  return job.substr(0, start) + parameters + '\n' + job.substr(end);
}

std::string chosen_names(const Outcome& outcome) {
  INFO(outcome.out << outcome.err);
  REQUIRE(outcome.exit_code == 0);
  std::string names;
  for (const auto& name : outcome.at("auto.chosen")) names += name.get<std::string>() + ' ';
  return names;
}

void check_on_limits(const Outcome& outcome, double most = 0.003) {
  INFO(outcome.out << outcome.err);
  REQUIRE(outcome.exit_code == 0);
  REQUIRE_FALSE(outcome.errors().empty());
  CHECK(std::ranges::min(outcome.errors()) >= -0.001);
  CHECK(std::ranges::max(outcome.errors()) <= most);
}

std::string shared_job_text(const TempDir& dir, const std::string& name) {
  fs::create_directory_symlink(shared_dir() / "data", dir / "data");
  std::string job = read_file(shared_dir() / "jobs" / name);
  while (job.find("../data") != std::string::npos) job = replaced(job, "../data", "data");
  return job;
}

std::string drafted(const TempDir& dir, const std::string& options) {
  const Run draft = run_shell("corner-extract -j 1 --draft " + options, dir.path());
  INFO(draft.err);
  REQUIRE(draft.exit_code == 0);
  return draft.out;
}

}  // namespace

TEST_CASE("auto takes the parameters that the limits need, and its YAML gives the same corners", "[auto]") {
  const SquareLawDir dir;
  const Outcome chosen = extract(dir, with_parameters(kSquareLawJob, "parameters: auto"), "-j 1");
  CHECK(chosen_names(chosen) == "n_vto n_gain p_vto p_gain r_rsh ");
  check_on_limits(chosen);

  const Outcome kept = extract(dir, with_parameters(kSquareLawJob, chosen.file("parameters.yaml")), "-j 1");
  CHECK(kept.at("corners") == chosen.at("corners"));
}

TEST_CASE("the job's own parameters and tables come before the shipped ones", "[auto]") {
  const SquareLawDir dir;
  const std::string own = "parameters:\n  preset: auto\n  mine: {model: nch, shift: vto, sigma: 30m}";
  CHECK(chosen_names(extract(dir, with_parameters(kSquareLawJob, own), "-j 1")) ==
        "n_gain p_vto p_gain r_rsh ");

  dir.write("mine.yaml",
            "sheet: {devices: resistor, cards: r, parameters: {rsh: {shift: rsh, sigma: rsh/30}}}\n");
  const Outcome tabled =
      extract(dir, with_parameters(kSquareLawJob, "parameters: {preset: auto, tables: mine.yaml}"), "-j 1");
  // The limits are 10 ohm per square from the nominal, which is taken for 3.5 sigma.
  CHECK_THAT(tabled.line_with("r_rsh:"), ContainsSubstring("shift: rsh, sigma: 2.9}"));

  dir.write("mine.yaml", "sheet: {devices: resistor, cards: r, parameters: {rsh: {scale: rsh, sigma: 4}}}\n");
  const Outcome refused = run_into(dir, "corner-extract job.yaml", "refused");
  CHECK(refused.exit_code == 2);
  CHECK_THAT(refused.err, ContainsSubstring("mine.yaml:1") && ContainsSubstring("did you mean 4%?"));
}

TEST_CASE("auto serves bipolars, diodes and capacitors", "[auto]") {
  const TempDir dir;
  dir.write("cards.lib", R"(.model gp npn is=1e-16 bf=100
.model vb npn level=9 is=1e-16 ibei=1e-18
.model dio d is=1e-14 cjo=1p
.subckt mim a b w=1u l=1u
c1 a b {1m*w*l}
.ends
)");
  // At 10 uA, Vbe is 25.86 mV ln(1e11) = 0.655 V, and the diode has 0.536 V.
  const Outcome done = extract(dir, R"(version: 1
models: cards.lib
devices:
  q: {model: gp, type: npn}
  v: {model: vb, type: npn}
  d: {model: dio, type: diode}
  c: {model: mim, type: capacitor, w: 10u, l: 10u}
pcm:
  q_beta: {device: q, measure: beta, lsl: 70, usl: 140}
  q_vbe:  {device: q, measure: diode_voltage, lsl: 0.645, usl: 0.665}
  v_beta: {device: v, measure: beta, lsl: 70, usl: 140}
  v_vbe:  {device: v, measure: diode_voltage, lsl: 0.645, usl: 0.665}
  d_vf:   {device: d, measure: diode_voltage, lsl: 0.526, usl: 0.546}
  c_c:    {device: c, measure: capacitance, unit: fF, lsl: 90, usl: 110}
parameters: auto
)",
                               "-j 1");
  CHECK(chosen_names(done) == "q_is q_bf v_is v_ib d_is c_value ");
  check_on_limits(done);
}

TEST_CASE("auto gives the statistics no more parameters than PCMs", "[auto]") {
  const TempDir dir;
  fs::copy(source_dir() / "examples/pdk", dir.path(), fs::copy_options::recursive);
  dir.write("auto.yaml", with_parameters(read_file(dir / "job.yaml"), "parameters: auto"));
  const Outcome done = run_into(dir, "bpv-solve auto.yaml -j 1");
  // The wafers' short and long thresholds differ independently, which takes the size terms.
  CHECK(chosen_names(done) == "length n_vth0 n_u0 n_vsat n_lvth0 p_vth0 p_u0 p_lvth0 ");
}

TEST_CASE("auto meets the limits of SKY130's short, long and narrow devices", "[auto][shared]") {
  REQUIRE_SHARED();
  const TempDir dir;
  const std::string job = with_parameters(shared_job_text(dir, "sky130-corners.yaml"), "parameters: auto");
  check_on_limits(extract(dir, job), 0.01);
}

TEST_CASE("a draft finds the switch, the pins and the model that each row means", "[draft]") {
  const TempDir dir;
  dir.write("pdk.lib", R"(.lib fast
.endl
.lib typ
.param mc_on=1
.param dvt={mc_on*agauss(0,0.02,1)}
.model na nmos level=1 vto=0.3 kp=100u tox=10n
.subckt nb gate drain source body w=1u l=1u
m1 drain gate source body core w={w} l={l}
.model core nmos level=1 vto={0.7+dvt} kp=100u tox=10n
.ends
.endl
)");
  // The current of nb is 5 kp (3 V - 0.7 V)^2.
  dir.write("limits.csv", R"(Parameter,Device,Size,Min,Typ,Max,Unit
Vt,NMOS,W/L = 10/1,0.6,0.7,0.8,V
Idsat (Vgs = Vds = 3 V),NMOS,W/L = 10/1,2.2,2.65,3.1,mA
BVDSS,NMOS,W/L = 10/1,7,9,,V
)");
  const std::string job = drafted(dir, "pdk.lib --specs limits.csv");
  CHECK_THAT(job, ContainsSubstring("section: typ}"));
  CHECK_THAT(job, ContainsSubstring("mc_on: 0  # GUESS"));
  CHECK_THAT(
      job, ContainsSubstring("{model: nb, type: nmos, w: 10u, l: 1u, vdd: 3, pins: [g, d, s, b]}  # GUESS"));
  CHECK_THAT(job, ContainsSubstring("Simulates as 2.645"));
  CHECK_THAT(job, ContainsSubstring("limits.csv:4, BVDSS"));
  check_on_limits(extract(dir, job, "-j 1"));

  dir.write("job.yaml", drafted(dir, "pdk.lib"));
  CHECK(run_into(dir, "pcm-sim job.yaml -j 1", "nominal").at("pcm").size() == 4);

  dir.write("empty.lib", ".param a=1\n");
  CHECK_THAT(run_shell("corner-extract --draft empty.lib", dir.path()).err,
             ContainsSubstring("defines no transistor"));
  CHECK(run_shell("corner-extract job.yaml --specs limits.csv", dir.path()).exit_code == 2);
}

TEST_CASE("a draft takes test conditions from columns, and marks rows that it cannot tell apart", "[draft]") {
  const TempDir dir;
  dir.write("pdk.lib", ".model nch nmos level=1 vto=0.7 kp=100u tox=10n\n.model poly r rsh=100\n");
  // The currents are kp / 2 W / L (vgs - 0.7 V)^2.
  dir.write("limits.csv", R"(Parameter,Note,W (um),L (um),Vgs (V),Vds (V),Temp (C),Cpk,Min,Max,Unit
Idsat,NMOS,20,2,3,3,27,1.3,2.2,3.1,mA
Id,NMOS,4,1,1.7,3,27,1.3,0.15,0.25,mA
Vt,Id = 1 uA * W/L,20,2,,0.1,85,1.3,0.6,0.9,V
Rsh poly,,,,,,27,1.3,90,110,ohm/sq
Rsh well,,,,,,27,1.3,100,140,ohm/sq
)");
  const std::string job = drafted(dir, "pdk.lib --specs limits.csv");
  CHECK_THAT(job,
             ContainsSubstring("w: 20u, l: 2u, vdd: 3}\n") && ContainsSubstring("w: 4u, l: 1u, vdd: 3}\n"));
  CHECK_THAT(job, ContainsSubstring("Simulates as 2.645.\n") && ContainsSubstring("Simulates as 0.2.\n"));
  CHECK_THAT(job, ContainsSubstring("measure: vth_cc, vds: 0.1, current: 10u, temperature: 85"));
  CHECK_THAT(
      job, ContainsSubstring("GUESS: the model, as the only one of its type; default biases; the same test"));
  CHECK_THAT(job, ContainsSubstring("Columns that were not read: Cpk."));
}

TEST_CASE("a draft keeps the sign of a bias that drives a device the other way", "[draft]") {
  const TempDir dir;
  dir.write("pdk.lib", R"(.model nch nmos level=3 vto=0.7 kp=100u tox=10n nfs=1e12
.model pch pmos level=3 vto=-0.7 kp=40u tox=10n nfs=1e12
.subckt mim a b
c1 a b c='1p*(1+0.05*v(a,b))'
.ends
)");
  dir.write("limits.csv", R"(Parameter,Condition,Min,Max,Unit
ioff_n,NMOS 2x10/1 Vg=-0.5V Vd=3V,,10,pA
ioff_p,PMOS 10/1 m=2 Vg=+0.4V Vd=-3V,,10,pA
ioff_on,PMOS 10/1 Vg=-0.3V Vd=-3V,,10,pA
cap,mim V=-2V,0.8,1,pF
)");
  const std::string job = drafted(dir, "pdk.lib --specs limits.csv");
  CHECK_THAT(job, ContainsSubstring("vgs: -0.5,") && ContainsSubstring("vgs: -0.4,") &&
                      ContainsSubstring("vgs: 0.3,"));
  CHECK_THAT(job, ContainsSubstring("voltage: -2}") && ContainsSubstring("Simulates as 0.9."));
  CHECK_THAT(job, ContainsSubstring("nmos, w: 10u, l: 1u") && ContainsSubstring("pmos, w: 10u, l: 1u"));
  CHECK_THAT(job, ContainsSubstring("the row's count of 2") && ContainsSubstring("the row's m=2"));
}

TEST_CASE("a draft gives a depletion PMOS's threshold the sign that a run does", "[draft]") {
  const TempDir dir;
  dir.write("pdk.lib", ".model pdep pmos level=1 vto=0.5 kp=40u tox=10n\n");
  dir.write("limits.csv", "Parameter,Condition,Min,Max,Unit\nvt,PMOS 10/1,0.4,0.6,V\n");
  CHECK_THAT(drafted(dir, "pdk.lib --specs limits.csv"),
             ContainsSubstring("Simulates as 0.5") && ContainsSubstring("depletion device"));
}

TEST_CASE("a draft sets an open switch, but leaves out a model that lacks its parameters", "[draft]") {
  const TempDir dir;
  dir.write("pdk.lib", R"(.model good nmos level=1 vto={0.7+0.1*aged} kp=100u tox=10n
.model bad nmos level=1 vto={0.7+a+b} kp={100u*c} tox={10n*d} gamma={e}
)");
  const std::string job = drafted(dir, "pdk.lib");
  CHECK_THAT(job, ContainsSubstring(
                      "set:\n  aged: 0  # GUESS: the library reads this name and does not define it.\ntemp"));
  CHECK_THAT(job, ContainsSubstring("# bad: {model: bad") && ContainsSubstring("Not simulated: "));
  dir.write("job.yaml", job);
  CHECK(run_into(dir, "pcm-sim job.yaml -j 1").number("pcm.good_vt.nominal") == Approx(0.7).epsilon(1e-3));
}

TEST_CASE("the draft of GF180 and its own table passes as printed", "[draft][shared]") {
  REQUIRE_SHARED();
  const TempDir dir;
  fs::create_directory_symlink(shared_dir() / "data/gf180", dir / "pdk");
  const std::string job = drafted(dir, "pdk/sm141064.ngspice --specs pdk/1_Low_Voltage_Devices.csv");
  CHECK_THAT(job, ContainsSubstring("{model: nmos_3p3, type: nmos, w: 10u, l: 0.28u, vdd: 3.3}"));
  CHECK_THAT(job, ContainsSubstring("{model: pmos_3p3, type: pmos, w: 10u, l: 0.28u, vdd: 3.3}"));
  check_on_limits(extract(dir, job));
}
