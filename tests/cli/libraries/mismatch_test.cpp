// Corners with mismatch, the wrappers that draw it, and mismatch in pcm-sim's samples.
#include <regex>

#include "designer.hpp"
#include "table/table.hpp"

namespace cornerkit::test {
namespace {

const std::string kBsim3Card = R"(.model nch nmos level=49 version=3.3.0 tox=7.6n nch=2.2e17 lint=30n wint=40n
+ vth0=0.48 k1=0.58 k2=0.02 k3=4 dvt0=2 dvt1=0.62 eta0=0.03 u0=430 ua=2e-10 ub=1.6e-18 vsat=1.1e5 rdsw=650
)";

/// Fast at `lsl`, with a pair sigma of 10 mV um in the threshold.
std::string mismatch_job(const std::string& models, const std::string& model, const std::string& size,
                         double lsl) {
  return fmt::format(R"(version: 1
{0}
devices: {{n: {{model: {1}, type: nmos, {2}, vdd: 1.8}}}}
pcm: {{vt: {{device: n, measure: vth_gm, lsl: {3}, usl: {4}}}}}
parameters: {{vth0: {{model: {1}, shift: vth0, sigma: 30m}}}}
corners: {{cases: {{ff: {{all: fast}}}}}}
statistics:
  check: {{runs: 64}}
  mismatch: {{parameters: {{a: {{model: {1}, shift: vth0, coefficient: 10m}}}}}}
)",
                     models, model, size, lsl, lsl + 0.2);
}

/// Vgs at 1 uA of `count` instances of `device` after each of `resets`. Vgs follows the threshold, so the
/// sigma of a pair's difference is the root of 2 times that of these.
Values gate_voltages(const TempDir& dir, std::string circuit, const std::string& device, int count,
                     int resets) {
  std::vector<std::string> probes;
  for (int k = 0; k < count; ++k) {
    circuit += fmt::format("\ni{0} 0 n{0} 1u\nx{0} n{0} n{0} 0 0 {1}", k, device);
    probes.push_back(fmt::format("v(n{})", k));
  }
  Probed found = probe(dir, circuit, probes, resets);
  Values all;
  for (int reset = 0; reset < resets; ++reset) {
    for (const std::string& each : probes) all.push_back(found[each][reset]);
  }
  return all;
}

/// In ff_mm, neighbours must differ by `sigma`, about the value of section ff.
void check_pairs(const TempDir& dir, const std::string& options, const std::string& device, double sigma,
                 int resets = 20) {
  CAPTURE(options, device);
  const Values drawn = gate_voltages(dir, ".lib out/models.lib ff_mm\n" + options, device, 20, resets);
  Values differences;
  for (std::size_t k = 0; k < drawn.size(); k += 2) differences.push_back(drawn[k] - drawn[k + 1]);
  CHECK_THAT(spread_of(differences), WithinAbs(sigma, sigma * sigma_margin(differences.size())));

  const Values plain =
      gate_voltages(dir, ".lib out/models.lib ff\n.param ck_mismatch=1\n" + options, device, 2, 2);
  CHECK(spread_of(plain) < 1e-8);
  CHECK_THAT(mean_of(drawn),
             WithinAbs(plain[0], 3.5 * sigma / std::sqrt(2.0 * static_cast<double>(drawn.size()))));
}

}  // namespace

TEST_CASE("ff_mm of a bare card has the pair sigma, whatever the netlist's scale and m") {
  const TempDir dir;
  dir.write("cards.lib", kBsim3Card);
  const Outcome run =
      release(dir, "out", mismatch_job("models: [cards.lib]", "nch", "w: 10u, l: 0.35u", 0.48));
  CHECK_THAT(run.err, !ContainsSubstring("own mismatch"));
  CHECK_THAT(gate_voltages(dir, ".lib out/models.lib ff", "nch_mm w=1u l=1u", 1, 1)[0],
             WithinAbs(0.531, 1e-3));

  check_pairs(dir, "", "nch_mm w=1u l=1u", 0.01);
  check_pairs(dir, "", "nch_mm w=1u l=1u m=4", 0.005);
  check_pairs(dir, ".option scale=1u", "nch_mm w=2 l=2", 0.005);
  check_pairs(dir, ".option scale=1n\n.param ck_netlist_scale=1n", "nch_mm w=1000 l=1000", 0.01);

  // A scale that the library cannot know stops the load, and names the cure.
  const Run unknown = run_ngspice(
      "scale\n.lib out/models.lib ff_mm\n.option scale=1n\ni1 0 a 1u\n"
      "x1 a a 0 0 nch_mm w=1000 l=1000\n.control\nop\nprint v(a)\n.endc\n.end\n",
      dir.path());
  CHECK(printed_values(unknown, "v(a)").empty());
  CHECK_THAT(unknown.out + unknown.err, ContainsSubstring("mismatch_needs_param_ck_netlist_scale"));
}

TEST_CASE("fingers count towards the area only where w is that of one finger") {
  const TempDir dir;
  dir.write("cards.lib", R"(.model n4 nmos level=54 version=4.8 vth0=0.45 u0=0.04 toxe=4n
.subckt finger d g s b w=1u l=1u nf=1
m0 d g s b n4 w={w*nf} l={l} nf={nf}
.ends
.subckt counted d g s b w=1u l=1u mult=1
m0 d g s b n4 w={w} l={l} m={mult}
.ends
)");
  const std::string job = mismatch_job("models: [cards.lib]", "n4", "w: 10u, l: 1u", 0.4);
  const Outcome run =
      release(dir, "out", replaced(job, "{a: {model: n4", "{a: {model: [n4, finger, counted]"));
  CHECK_THAT(run.err,
             ContainsSubstring("m0 of counted has its own m=mult") && !ContainsSubstring("of finger has"));
  check_pairs(dir, "", "n4_mm w=4u l=1u nf=4", 0.005);
  check_pairs(dir, "", "finger w=1u l=1u nf=4", 0.005);
  check_pairs(dir, "", "finger w=1u l=1u nf=4 m=4", 0.0025);
}

TEST_CASE("ff_mm of GF180 has the pair sigma, and the run warns of the foundry's own mismatch") {
  REQUIRE_SHARED();
  const TempDir dir;
  fs::create_directory_symlink(shared_dir() / "data/gf180", dir / "pdk");
  const std::string models =
      "models: [pdk/design.ngspice, {file: pdk/sm141064.ngspice, section: typical}]\n"
      "set: {sw_stat_global: 0, sw_stat_mismatch: 0}";
  const Outcome run = release(dir, "out", mismatch_job(models, "nmos_3p3", "w: 10u, l: 0.28u", 0.53));
  CHECK_THAT(run.err, ContainsSubstring("nmos_3p3 has the library's own mismatch"));
  CHECK_THAT(run.line_with("stay typical in the corners"),
             ContainsSubstring("pmos_3p3") && !ContainsSubstring("nmos_3p3,"));
  check_pairs(dir, "", "nmos_3p3 w=4u l=1u nf=2", 0.005, 12);
}

TEST_CASE("ff_mm of SKY130 has the pair sigma, in the library's micrometres") {
  REQUIRE_SHARED();
  const TempDir dir;
  fs::create_directory_symlink(shared_dir() / "data/sky130", dir / "pdk");
  release(dir, "out",
          mismatch_job("models: [pdk/stat.inc]", "sky130_fd_pr__nfet_01v8", "w: 7u, l: 8u", 0.44));
  check_pairs(dir, "", "sky130_fd_pr__nfet_01v8 w=1 l=4 m=4", 0.0025, 8);
}

TEST_CASE("with variation off a wrapper equals its card, whose layout rules still apply") {
  const TempDir dir;
  dir.write("cards.lib", R"(
.model n4 nmos level=54 version=4.8 vth0=0.45 u0=0.04 toxe=4n rsh=80 rgeomod=1 geomod=0 dmcg=0.3u dmci=0.2u
+ cjs=1m cjsws=1e-10 ku0=-4e-8 kvth0=1e-8 saref=1u sbref=1u rgatemod=1 rshg=5
.model n5 nmos level=54 version=4.5 vth0=0.45 u0=0.04 toxe=4n rsh=80 geomod=1 dmcg=0.3u cjs=1m cjsws=1e-10
* The wrappers have parameters of these names, which must not reach the cards.
.param nrd=0.5 mulu0=400
.model n6 nmos level=49 version=3.2.4 vth0={nrd} u0={mulu0} tox=7n
.model n7 nmos level=49 version=3.1 vth0=0.5 u0=400 tox=7n
.model n3 nmos level=49 version=3.3.0 vth0=0.5 u0=400 tox=7n rsh=80 acm=12 calcacm=1 hdif=0.4u cj=1m cjsw=1e-10
.model n2 nmos level=49 version=3.3.0 vth0=0.5 u0=400 tox=7n rsh=80 acm=2 hdif=0.4u cj=1m cjsw=1e-10
.model n1 nmos level=49 version=3.3.0 vth0=0.5 u0=400 tox=7n rsh=80 cj=1m cjsw=1e-10
)");
  const std::string job = mismatch_job("models: [cards.lib]", "n4", "w: 10u, l: 1u", 0.4);
  release(dir, "out", replaced(job, "{a: {model: n4", "{a: {model: [n1, n2, n3, n4, n5, n6, n7]"),
          "bpv-solve");

  // Each drain has a source of its own: an even number for a card, and the next for its wrapper.
  std::string circuit = "vg g 0 1.8\n";
  std::string prints;
  std::vector<std::string> devices;
  for (const std::string model : {"n1", "n2", "n3", "n4", "n5", "n6", "n7"}) {
    const bool is_bsim4 = model == "n4" || model == "n5";
    for (const std::string given :
         {"", "ad=3p", "as=2p ps=9u nrd=0.5", "ad=0 as=0 pd=0 ps=0 nrd=0 nrs=0", "m=3",
          "delvto=0.1 mulu0=1.2", "nf=4", "nf=4 sa=0.3u sb=0.3u", "nf=2 geomod=3 ngcon=2"}) {
      if ((given.starts_with("nf") && !is_bsim4) || (given.starts_with("delvto") && model == "n7")) continue;
      const std::size_t k = 2 * devices.size();
      circuit += fmt::format(
          "v{0} d{0} 0 1.8 ac 1\nm{0} d{0} g 0 0 {2} w=10u l=0.35u {3}\n"
          "v{1} d{1} 0 1.8 ac 1\nx{1} d{1} g 0 0 {2}_mm w=10u l=0.35u {3}\n",
          k, k + 1, model, given);
      prints += fmt::format("let ratio=PART(i(v{}))/PART(i(v{}))\nprint ratio\n", k + 1, k);
      devices.push_back(model + ' ' + given);
    }
  }
  const auto printing = [&](const char* part) {
    return std::regex_replace(prints, std::regex("PART"), part);
  };
  for (const std::string section : {"tt", "mc", "tt_mm"}) {
    const Run ngspice = run_ngspice(
        fmt::format("equal\n.lib out/models.lib {}\n.param ck_process=0 ck_mismatch=0\n{}.control\n"
                    "set numdgt=12\nop\n{}ac lin 1 1meg 1meg\n{}.endc\n.end\n",
                    section, circuit, printing("real"), printing("imag")),
        dir.path());
    const Values ratios = printed_values(ngspice, "ratio");
    REQUIRE(ratios.size() == 2 * devices.size());
    for (std::size_t k = 0; k < ratios.size(); ++k) {
      // In ngspice's BSIM3 version 3.1 a capacitance depends on whether another instance has the same size.
      if (k >= devices.size() && devices[k % devices.size()].starts_with("n7")) continue;
      CAPTURE(section, devices[k % devices.size()], k < devices.size());
      CHECK_THAT(ratios[k], WithinAbs(1, 1e-8));
    }
  }
}

TEST_CASE("a resistor's wrapper equals its card, and a side of millimetres is still in metres") {
  const TempDir dir;
  dir.write("cards.lib", kBsim3Card + ".model rp r rsh=100 tc1=1m\n");
  release(dir, "out",
          replaced(mismatch_job("models: [cards.lib]", "nch", "w: 10u, l: 0.35u", 0.48), "{a: {model",
                   "{b: {model: rp, scale: rsh, coefficient: 1, w_exponent: 0}, a: {model"),
          "bpv-solve");
  const auto volts = [&](const std::string& section, const std::string& given, int count) {
    return probe(dir, fmt::format(".lib out/models.lib {}\ni1 0 a 1m\nx1 a 0 rp_mm {}", section, given),
                 {"v(a)"}, count)["v(a)"];
  };
  CHECK_THAT(volts("tt", "w=1u l=10u dtemp=50", 1)[0], WithinRel(1.05, 1e-8));
  CHECK_THAT(volts("tt", "r=5k", 1)[0], WithinRel(5, 1e-8));

  // 500 V, with a pair sigma of 1 / sqrt(5000).
  constexpr int kDraws = 100;
  CHECK_THAT(spread_of(volts("tt_mm", "w=1u l=5m", kDraws)), WithinAbs(5, 5 * sigma_margin(kDraws)));
}

TEST_CASE("the run checks the mismatch of each written section, and fails one that is not the fitted") {
  const TempDir dir;
  dir.write("cards.lib", R"(.model core nmos level=1 vto=0.5 kp=100u
.subckt fet d g s b w=1u l=1u
m0 d g s b core w={w} l={l}
.ends
)");
  const std::string job = std::regex_replace(mismatch_job("models: [cards.lib]", "fet", "w: 2u, l: 2u", 0.4),
                                             std::regex("vth0"), "vto");
  dir.write("job.yaml", job);
  REQUIRE(run_into(dir, "corner-extract job.yaml --junit checks.xml").exit_code == 0);
  for (const std::string section : {"mc", "tt_mm", "ff_mm"}) {
    CHECK(std::regex_search(read_file(dir / "checks.xml"),
                            std::regex("<testcase(?=[^>]*mismatch)(?=[^>]*\"" + section + "\")")));
  }

  // A subcircuit that hides the switch has no mismatch, which only a simulation of the written text shows.
  dir.write("cards.lib", replaced(read_file(dir / "cards.lib"), "l=1u\n", "l=1u ck_mismatch=0\n"));
  const Outcome hidden = run_into(dir, "corner-extract job.yaml");
  CHECK(hidden.exit_code == 1);
  CHECK_THAT(hidden.out + hidden.err,
             ContainsSubstring("the mismatch of section ff_mm is not the fitted one"));
  CHECK_FALSE(hidden.wrote("models.lib"));
}

TEST_CASE("pcm-sim --mismatch adds each device's own draws to the samples and the yield") {
  const TempDir dir;
  dir.write("cards.lib", ".model nch nmos level=1 vto=0.5 kp=100u\n");
  // Process 12 mV. A device of 1 um2 adds 22.627 / sqrt(2) = 16 mV, which makes 20 mV.
  const std::string job = R"(version: 1
models: [cards.lib]
devices:
  a: {model: nch, type: nmos, w: 1u, l: 1u, vdd: 3}
  b: {model: nch, type: nmos, w: 1u, l: 1u, vdd: 3}
pcm:
  a_vt: {device: a, measure: vth_gm, lsl: 0.48, usl: 0.52}
  a_id: {device: a, measure: idsat}
  b_vt: {device: b, measure: vth_gm}
parameters: {vto: {model: nch, shift: vto, sigma: 12m}}
statistics: {mismatch: {parameters: {local: {model: nch, shift: vto, coefficient: 22.627m}}}}
)";
  dir.write("job.yaml", job);
  const std::string command = "pcm-sim job.yaml --monte-carlo 512 --sampling sobol";
  const Outcome process = run_into(dir, command + " -j 1", "process");
  CHECK_THAT(process.err, ContainsSubstring("--mismatch adds the job's mismatch"));
  CHECK_THAT(process.number("monte_carlo.pcm.a_vt.sigma"), WithinRel(0.012, 0.02));
  CHECK_THAT(process.number("monte_carlo.yield"), WithinAbs(std::erf(20.0 / 12 / std::sqrt(2.0)), 0.02));

  const Outcome both = run_into(dir, command + " --mismatch -j 1", "both");
  INFO(both.err);
  REQUIRE(both.exit_code == 0);
  CHECK_THAT(both.number("monte_carlo.pcm.a_vt.sigma"), WithinRel(0.020, 0.02));
  CHECK_THAT(both.number("monte_carlo.yield"), WithinAbs(std::erf(1 / std::sqrt(2.0)), 0.03));

  const app::Table table = app::Table::parse(both.file("samples.csv"), "samples.csv");
  const auto column = [&](const std::string& name) { return table.numbers({table.column({name})})[0]; };
  CHECK_THAT(correlation_between(column("a_vt"), column("b_vt")), WithinAbs(12.0 * 12 / (20 * 20), 0.04));
  CHECK(correlation_between(column("a_vt"), column("a_id")) < -0.999);
  CHECK_THAT(column("a_vt")[7], WithinAbs(0.5 + column("vto")[7] + column("mismatch.a.local")[7], 1e-4));
  CHECK(run_into(dir, command + " --mismatch -j 2", "two").file("samples.csv") == both.file("samples.csv"));

  dir.write("job.yaml", job.substr(0, job.find("statistics:")));
  const Outcome none = run_into(dir, command + " --mismatch");
  CHECK(none.exit_code == 2);
  CHECK_THAT(none.err, ContainsSubstring("needs statistics.mismatch"));
}

TEST_CASE("one line of a subcircuit takes mismatch, by that subcircuit's own names for its size") {
  const TempDir dir;
  dir.write("cards.lib", R"(.subckt poly a b r_width=1u r_length=1u
rend a x 100
rbody x b '1k*r_length/r_width'
.ends
)");
  release(dir, "out", R"(version: 1
models: [cards.lib]
devices: {r: {model: poly, type: resistor, w: 2u, l: 20u}}
pcm: {ohms: {device: r, measure: resistance, lsl: 9k, usl: 11k}}
parameters: {sheet: {model: "poly:rbody", scale: r, sigma: 3%}}
statistics:
  check: {runs: 64}
  mismatch: {parameters: {body: {model: "poly:rbody", scale: r, coefficient: 4%}}}
)");
  // The body is 4 kOhm on 16 um2, so a pair differs by 1% of that.
  Probed found = probe(dir,
                       ".lib out/models.lib ff_mm\ni1 0 a 1\nx1 a 0 poly r_width=2u r_length=8u\n"
                       "i2 0 b 1\nx2 b 0 poly r_width=2u r_length=8u",
                       {"v(a)", "v(b)"}, 300);
  Values differences;
  for (std::size_t k = 0; k < found["v(a)"].size(); ++k)
    differences.push_back(found["v(a)"][k] - found["v(b)"][k]);
  const double sigma = 0.01 * 4000 * 0.89;  // ff has 8.9 kOhm for ten squares.
  CHECK_THAT(spread_of(differences), WithinAbs(sigma, sigma * sigma_margin(differences.size())));
}

}  // namespace cornerkit::test
