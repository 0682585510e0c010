#include <cmath>

#include "output/json.hpp"
#include "pcm/sensitivity_table.hpp"
#include "pcm/spice_names.hpp"
#include "support/catch.hpp"
#include "support/environment.hpp"

using namespace cornerkit::app;
using namespace cornerkit::test;

namespace {

const std::string kCards = R"(.param depth=100
.model n nmos level=1 vto=0.6 kp={depth*1u} tox=10n gamma=0 is=1e-12
.model p pmos level=1 vto=-0.7 kp=40u tox=10n
.model dep pmos level=1 vto=0.2 kp=40u
)";

const std::string kJob = R"(version: 1
models: [{file: cards.lib}]
devices:
  n: {model: N, type: nmos, w: 10u, l: 1u, vdd: 3}
  p: {model: p, type: pmos, w: 10u, l: 1u, vdd: 3}
  d: {model: dep, type: pmos, w: 10u, l: 1u, vdd: 3}
parameters:
  vt: {model: n, shift: vto, sigma: 20m}
  depth: {param: depth, sigma: 2}
  body: {model: n, shift: gamma}
  leak: {model: n, scale: is, sigma: 50%, distribution: lognormal}
pcm:
  id: {device: n, measure: idsat, unit: uA/um, lsl: 250, target: 290, usl: 330}
)";

struct Simulated {
  TempDir folder;
  Run run;

  explicit Simulated(const std::string& job, const std::string& options = "", const std::string& specs = "") {
    folder.write("cards.lib", kCards);
    folder.write("job.yaml", job);
    folder.write("specs.csv", specs);
    run = run_shell("pcm-sim job.yaml -j 1 " + options, folder.path());
  }

  double pcm(const std::string& name, const std::string& key = "nominal") const {
    INFO(run.err);
    REQUIRE(run.exit_code == 0);
    return parse_json(read_file(folder / "job.out/result.json"), "").at("pcm").at(name).at(key).get<double>();
  }
};

#ifdef CORNERKIT_WITH_MPI
constexpr bool kHasMpi = true;
#else
constexpr bool kHasMpi = false;
#endif

// Shared memory and loopback only.
const std::string kMpirun =
    "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --mca plm isolated "
    "--mca btl_vader_single_copy_mechanism none --mca oob_tcp_if_include lo -n 3 ";

bool skipped_without_mpi(const TempDir& folder) {
  const bool can_run = kHasMpi && run_shell("command -v mpirun", folder.path()).exit_code == 0;
  if (!can_run) skip("Open MPI is not installed");
  return !can_run;
}

}  // namespace

TEST_CASE("units are read as fabs write them") {
  for (const auto& [from, to, ratio] :
       std::vector<std::tuple<std::string, std::string, double>>{{"mV", "V", 1e-3},
                                                                 {"\u03bcA/um", "mA/mm", 1},
                                                                 {"pA/\u00b5m", "A/m", 1e-6},
                                                                 {"k\u03a9", "Ohms", 1e3},
                                                                 {"Mohm", "mohm", 1e9},
                                                                 {"ohm-um", "ohm*m", 1e-6},
                                                                 {"fF/um2", "F/m^2", 1e-3},
                                                                 {"fF/\u00b5m\u00b2", "pF/um^2", 1e-3},
                                                                 {"mV/dec", "V", 1e-3},
                                                                 {"V^1/2", "sqrt(V)", 1},
                                                                 {"uS", "uA/V", 1},
                                                                 {"ps/stage", "ns", 1e-3},
                                                                 {"A", "nm", 0.1},
                                                                 {"\u00c5", "nm", 0.1},
                                                                 {"Ohms/sq", "kohm/\u25a1", 1e-3}}) {
    INFO(from);
    CHECK(unit_ratio(from, to) == Approx(ratio));
  }
  CHECK(!unit_ratio("mS", "ms"));
  CHECK(!parse_unit("MV"));
  CHECK(!parse_unit("furlong"));
}

TEST_CASE("limits for other conditions than the job's draw a warning") {
  const std::string job = kJob + "  vt: {device: n, measure: vth_gm}\nspecs: specs.csv\n";
  const std::string header = "Name,Min,Max,Temp,W (um),L (um),Cpk\n";
  const Simulated other(job, "", header + "vt,0.5,0.7,125,10,10,1.3\n");
  CHECK_THAT(other.run.err,
             ContainsSubstring("specs.csv:2: this row states other conditions than the job gives vt: "
                               "125 C against 27, l=10u against 1u"));
  CHECK_THAT(other.run.out, ContainsSubstring("column Cpk not used"));
  CHECK_THAT(Simulated(job, "", header + "vt,0.5,0.7,27,10,1,1.3\n").run.err,
             !ContainsSubstring("conditions"));
}

TEST_CASE("a result takes its PCM's unit and sign") {
  const Simulated result(kJob + R"(
  ron: {device: n, measure: ron, unit: ohm*um}
  cox: {device: n, measure: capacitance, unit: fF/um2}
  tox: {device: n, measure: tox, unit: A}
  plain: {device: p, measure: vth_gm, unit: mV}
  negative: {device: p, measure: vth_gm, usl: -0.5}
  forced: {device: p, measure: idsat, unit: mA, sign: signed}
  gain: {device: p, measure: gm, sign: signed, lsl: 1u}
  depleted: {device: d, measure: vth_gm, sign: signed}
  bare: {device: d, measure: vth_gm}
  across: {device: d, measure: vth_gm, lsl: -0.1, usl: 0.4}
  divider: {measure: netlist, netlist: "v1 a 0 3\nr1 a b 2\nr2 b 0 1", expression: v(b), unit: mV}
)");
  CHECK(result.pcm("id") == Approx(288));
  CHECK(result.pcm("ron") == Approx(10 / (1e-3 * 2.375)));
  CHECK(result.pcm("cox") == Approx(3.4531).epsilon(1e-4));
  CHECK(result.pcm("tox") == Approx(100).epsilon(1e-4));
  CHECK(result.pcm("plain") == Approx(700));
  CHECK(result.pcm("negative") == Approx(-0.7));
  CHECK(result.pcm("forced") == Approx(-0.2 * 2.3 * 2.3));
  CHECK(result.pcm("gain") == Approx(4e-4 * 0.8));
  for (const char* name : {"depleted", "bare", "across"}) CHECK(result.pcm(name) == Approx(0.2));
  CHECK_THAT(result.run.err, ContainsSubstring("bare has the sign of a depletion device"));
  CHECK(result.pcm("divider") == Approx(1000));
}

TEST_CASE("limits come from a table, in its units or the PCM's") {
  const Simulated result(kJob + R"(
  vt: {device: n, measure: vth_gm, usl: 700}
  ip: {device: p, measure: idsat, unit: mA, spec: Idsat PCH}
  n_vtt: {device: n, measure: vth_cc}
specs: specs.csv
)",
                         "",
                         "Parameter,Device,MIN,TYP,MAX,Units\nVT,NCH,500,600,650,mV\nIdsat,NCH,1,2,3,uA/"
                         "um\nIdsat,PCH,-120,-105,-90,uA/um\nn_vt,NCH,0,1,2,V\n");
  CHECK(result.pcm("vt") == Approx(600));
  CHECK(result.pcm("vt", "lsl") == 500);
  CHECK(result.pcm("vt", "usl") == 700);
  CHECK(result.pcm("ip", "lsl") == Approx(-1.2));
  CHECK(result.pcm("ip") == Approx(-1.058));
  CHECK_THAT(result.run.err,
             ContainsSubstring("n_vtt has no limits, and no row in `specs`; did you mean 'n_vt'"));
}

TEST_CASE("sensitivity.csv holds the square law's derivatives, and reads back") {
  const Simulated result(
      kJob + "  off: {device: n, measure: ioff, unit: pA}\n  rise: {device: n, measure: body_effect}\n",
      "--sensitivity");
  REQUIRE(result.run.exit_code == 0);
  const SensitivityTable table = read_sensitivity_table({result.folder / "job.out/sensitivity.csv"});
  CHECK(table.responses.at(0).unit == "uA/um");
  CHECK(table.parameters.at(0).sigma == 0.02);
  CHECK(table.derivative[0][0] == Approx(-2 * 288 / 2.4));
  CHECK(table.derivative[0][1] == Approx(2.88));
  CHECK(table.derivative[0][3] == Approx(0).margin(1e-6));
  CHECK(table.derivative[1][3] == Approx(1).epsilon(1e-4));
  // gamma is zero on the card and has no sigma, so its step had to be found.
  CHECK(!table.parameters.at(2).sigma);
  CHECK(table.derivative[2][2] == Approx(std::sqrt(1.6) - std::sqrt(0.6)).epsilon(1e-2));

  const std::string header = "pcm,parameter,nominal,derivative\n";
  const auto reading = [&](const std::string& rows) {
    read_sensitivity_table({result.folder.write("s.csv", header + rows)});
  };
  CHECK_THROWS_WITH(reading("a,x,1,2\na,x,1,3\n"),
                    ContainsSubstring("s.csv:3") && ContainsSubstring("earlier row"));
  CHECK_THROWS_WITH(reading("a,x,1,2\nb,y,1,3\n"), ContainsSubstring("no row for 'a' and 'y'"));
}

TEST_CASE("a line that is read alike only at the nominal stops the sensitivities") {
  const TempDir folder;
  folder.write("cards.lib",
               ".param dv=0\n.param move={2*-dv+0}\n.model c nmos level=1 kp=1e-4 vto={0.6+move}\n");
  folder.write("job.yaml", R"(version: 1
models: [{file: cards.lib}]
devices: {n: {model: c, type: nmos, w: 10u, l: 1u, vdd: 1.8}}
pcm: {id: {device: n, measure: idlin}}
parameters: {dv: {param: dv, sigma: 20m}}
)");
  const Run run = run_shell("pcm-sim job.yaml --sensitivity", folder.path());
  CHECK(run.exit_code == 2);
  CHECK_THAT(run.err, ContainsSubstring("cards.lib:2: Cornerkit reads move=2*-dv+0"));
}

TEST_CASE("sensitivities are those of the bin that ngspice takes, where bins agree at the nominal") {
  // With wnflag the device lies in the first bin, whose current rises with `gain`.
  const std::string card = " nmos level=54 version=4.8 lmin=0 lmax=1 vth0=0.4 k1=0.5 k2=0 ";
  const TempDir folder;
  folder.write("cards.lib", ".option wnflag=1\n.param gain=1\n.model c.1" + card +
                                "wmin=0 wmax=5u u0={0.04*gain}\n" + ".model c.2" + card +
                                "wmin=5u wmax=1 u0={0.04/gain}\n");
  folder.write("job.yaml", R"(version: 1
models: [{file: cards.lib}]
devices: {n: {model: c, type: nmos, w: 10u, l: 1u, vdd: 1.8, instance: {nf: 4}}}
pcm: {id: {device: n, measure: idlin}}
parameters: {gain: {param: gain, sigma: 5%}}
)");
  CHECK_THAT(run_shell("pcm-sim job.yaml --sensitivity", folder.path()).err, !ContainsSubstring("slow path"));
  CHECK(read_sensitivity_table({folder / "job.out/sensitivity.csv"}).derivative[0][0] > 0);
}

TEST_CASE("a fault in the PCM sections exits 2 with its line, also under --check") {
  for (const auto& [from, to, message] : std::vector<std::tuple<std::string, std::string, std::string>>{
           {"unit: uA/um", "unit: mV", "job.yaml:13: id: the unit 'mV' does not fit idsat"},
           {"unit: uA/um", "unit: uA*um", "does not fit idsat"},
           {"unit: uA/um", "unit: amperes", "'amperes' is not known"},
           {"unit: uA/um", "current: 1u", "job.yaml:13: pcm.id.current: idsat does not use this key"},
           {"unit: uA/um", "vds: -1", "biases are magnitudes"},
           {"device: n,", "device: nn,", "there is no device 'nn'"},
           {"measure: idsat", "measure: beta", "beta is not for a device of this type"},
           {"target: 290", "target: 390", "the target (390) is outside the limits"},
           {"lsl: 250", "lsl: -250, log: true", "must have one sign"},
           {"type: nmos, w: 10u, l: 1u, vdd: 3", "type: nmos, w: 10u, l: 1u",
            "needs the `vdd` of device 'n'"},
           {"model: dep", "model: depp", "job.yaml:6: the library has no model 'depp'"},
           {"shift: vto,", "shift: vto, scale: kp,", "job.yaml:8: parameters.vt: give one of"},
           {"sigma: 20m", "min: 0.5", "min <= 0 <= max"},
           {"sigma: 2}", "max: 6}", "the nominal, 100, is outside this bound"},
           {"sigma: 50%, distribution: lognormal", "sigma: 5", "did you mean 5%"},
           {"sigma: 20m", "distribution: lognormal", "a log-normal parameter is"},
           {"devices:", "set: {dpeth: 1}\ndevices:", "job.yaml:3: the library has no .param 'dpeth'"}}) {
    const Simulated result(replaced(kJob, from, to), "--check");
    INFO(to);
    CHECK(result.run.exit_code == 2);
    CHECK_THAT(result.run.err, ContainsSubstring(message));
  }
}

TEST_CASE("three MPI ranks write the samples that one worker does") {
  const Simulated local(kJob, "--monte-carlo 3000 --seed 4");
  if (skipped_without_mpi(local.folder)) return;
  // The other ranks start in an empty folder, and so see neither the job nor the library.
  const Run ranks =
      run_shell("mkdir empty && " + kMpirun + "sh -c '[ $OMPI_COMM_WORLD_RANK = 0 ] || cd empty; " +
                    "exec pcm-sim job.yaml --monte-carlo 3000 --seed 4 -o ranks'",
                local.folder.path());
  INFO(ranks.err);
  REQUIRE(ranks.exit_code == 0);
  CHECK(read_file(local.folder / "ranks/samples.csv") == read_file(local.folder / "job.out/samples.csv"));
  CHECK(fs::is_empty(local.folder / "empty"));
  CHECK(ranks.out.find("PASS") == ranks.out.rfind("PASS"));
  CHECK_THAT(ranks.err, ContainsSubstring("task 2 did not run a job of its own"));
  CHECK(run_shell(kMpirun + "pcm-sim missing.yaml", local.folder.path()).exit_code == 2);

  // Tasks with commands of their own, or with job files of their own, each run theirs.
  for (const std::string own :
       {"exec pcm-sim job.yaml -o $task",
        "mkdir $task; cp *.lib job.yaml $task; cd $task; exec pcm-sim job.yaml -o ."}) {
    const Run each = run_shell("rm -rf task?; " + kMpirun + "sh -c 'task=task$OMPI_COMM_WORLD_RANK; " + own +
                                   "' >&2 && ls task?/result.json",
                               local.folder.path());
    INFO(each.err);
    CHECK(each.out == "task0/result.json\ntask1/result.json\ntask2/result.json\n");
  }
}

TEST_CASE("a rank that dies or falls silent ends the job, which can be resumed") {
  const std::string options = "--monte-carlo 30000";
  const Simulated whole(kJob + "simulator: {timeout: 5}\n", options);
  if (skipped_without_mpi(whole.folder)) return;
  for (const std::string signal : {"KILL", "STOP"}) {
    const Run cut =
        run_shell(kMpirun + "sh -c 'echo $$ > rank$OMPI_COMM_WORLD_RANK; exec pcm-sim job.yaml -o cut " +
                      options + "' &\n" +
                      "while [ $(cat cut/samples.csv.partial 2>/dev/null | wc -l) -lt 100 ] && kill -0 $!; "
                      "do sleep 0.01; done\n" +
                      "kill -" + signal + " $(cat rank2); wait $!",
                  whole.folder.path());
    INFO(signal << cut.err);
    CHECK(cut.exit_code != 0);
    CHECK(!fs::exists(whole.folder / "cut/samples.csv"));
    if (signal == "STOP") CHECK_THAT(cut.err, ContainsSubstring("rank 2 has been silent"));
    const Run resumed = run_shell("pcm-sim job.yaml -o cut --resume " + options, whole.folder.path());
    CHECK_THAT(resumed.err, ContainsSubstring("resuming after sample"));
    CHECK(read_file(whole.folder / "cut/samples.csv") == read_file(whole.folder / "job.out/samples.csv"));
    fs::remove_all(whole.folder / "cut");
  }
}
