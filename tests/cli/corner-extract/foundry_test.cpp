// corner-extract on the public GF180MCU and SKY130 libraries.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "extraction.hpp"
#include "support/catch.hpp"

using namespace cornerkit::test;

namespace {

std::string acceptance_job(const std::string& name) {
  return shell_quote(shared_dir() / "jobs" / (name + ".yaml"));
}

std::string gf180_job(const std::string& rest, const std::vector<std::string>& sections = {"typical"}) {
  const std::string folder = shared_dir() / "data/gf180";
  std::string models = fmt::format("{{file: {}/design.ngspice}}", folder);
  for (const std::string& section : sections) {
    models += fmt::format(", {{file: {}/sm141064.ngspice, section: {}}}", folder, section);
  }
  return "version: 1\nmodels: [" + models + "]\nset: {sw_stat_global: 0, sw_stat_mismatch: 0}\n" + rest;
}

void check_errors(const Outcome& run, std::size_t count, double least, double most) {
  INFO(run.out << run.err);
  REQUIRE(run.exit_code == 0);
  const std::vector<double> errors = run.errors();
  REQUIRE(errors.size() == count);
  CHECK(*std::min_element(errors.begin(), errors.end()) >= least);
  CHECK(*std::max_element(errors.begin(), errors.end()) <= most);
}

// A transistor and its published limits, as magnitudes: volts, and uA per um.
struct Transistor {
  std::string model;
  double sign, length, vdd;
  std::array<double, 2> fast, slow;
};

const std::vector<Transistor> kGf180 = {{"nmos_3p3", 1, 0.28e-6, 3.3, {0.53, 590}, {0.73, 430}},
                                        {"pmos_3p3", -1, 0.28e-6, 3.3, {0.61, 290}, {0.85, 210}},
                                        {"nmos_6p0", 1, 0.7e-6, 6, {0.61, 660}, {0.85, 480}},
                                        {"pmos_6p0", -1, 0.55e-6, 6, {0.72, 340}, {0.98, 240}}};

// Threshold and saturation current of each transistor, by the stand-alone program and a plain sweep.
std::vector<std::array<double, 2>> measure_standalone(const fs::path& folder, const std::string& section) {
  constexpr double kStep = 2e-3;
  constexpr double kVds = 0.05;
  std::string deck =
      fmt::format("check\n.lib models.lib {}\n.temp 25\n.option reltol=1e-8\nvg g 0 0\n", section);
  std::string vectors;
  for (std::size_t k = 0; k < kGf180.size(); ++k) {
    const Transistor& t = kGf180[k];
    deck += fmt::format(
        "e{0} g{0} 0 g 0 {1}\nvl{0} l{0} 0 {2}\nxl{0} l{0} g{0} 0 0 {3} w=10u l={4}\n"
        "vs{0} s{0} 0 {5}\nxs{0} s{0} s{0} 0 0 {3} w=10u l={4}\n",
        k, t.sign, t.sign * kVds, t.model, t.length, t.sign * t.vdd);
    vectors += fmt::format(" i(vl{0}) i(vs{0})", k);
  }
  run_ngspice(
      fmt::format(
          "{}.control\nset numdgt=14\nset wr_singlescale\ndc vg 0.5 1.8 {}\nwrdata {}.txt{}\n.endc\n.end\n",
          deck, kStep, section, vectors),
      folder);
  std::vector<std::array<double, 9>> rows;
  std::istringstream table(read_file(folder / (section + ".txt")));
  for (std::array<double, 9> row{}; table >> row[0]; rows.push_back(row)) {
    for (std::size_t c = 1; c < row.size(); ++c) table >> row[c];
  }
  REQUIRE(rows.size() > 600);

  std::vector<std::array<double, 2>> measured;
  for (std::size_t k = 0; k < kGf180.size(); ++k) {
    const auto current = [&](std::size_t i) { return std::abs(rows[i][1 + 2 * k]); };
    const auto gm = [&](std::size_t i) { return (current(i + 1) - current(i - 1)) / (2 * kStep); };
    std::size_t peak = 1;
    for (std::size_t i = 2; i + 1 < rows.size(); ++i) peak = gm(i) > gm(peak) ? i : peak;
    REQUIRE((peak > 1 && peak + 2 < rows.size()));
    measured.push_back(
        {rows[peak][0] - current(peak) / gm(peak) - kVds / 2, std::abs(rows[0][2 + 2 * k]) * 1e6 / 10});
  }
  return measured;
}

}  // namespace

TEST_CASE("the GF180 corners sit on the published limits, also in the stand-alone ngspice") {
  REQUIRE_SHARED();
  const TempDir dir;
  const Outcome run = run_into(dir, "corner-extract " + acceptance_job("gf180-corners"));
  check_errors(run, 32, -0.001, 0.003);
  CHECK_THAT(run.file("models.lib"), ContainsSubstring("Apache License"));

  const auto nominal = measure_standalone(run.folder, "tt");
  for (const std::string section : {"ff", "ss", "fs", "sf"}) {
    const auto corner = measure_standalone(run.folder, section);
    for (std::size_t k = 0; k < kGf180.size(); ++k) {
      const Transistor& t = kGf180[k];
      const auto& limits = section[t.sign > 0 ? 0 : 1] == 'f' ? t.fast : t.slow;
      for (const std::size_t pcm : {0, 1}) {
        INFO(section << ' ' << t.model << ' ' << pcm);
        CHECK_THAT((corner[k][pcm] - limits[pcm]) / (limits[pcm] - nominal[k][pcm]), WithinAbs(0.001, 0.002));
      }
    }
  }
}

TEST_CASE("the SKY130 corners stay outside the window, with less overshoot than the scripted flow") {
  REQUIRE_SHARED();
  const TempDir dir;
  check_errors(run_into(dir, "corner-extract " + acceptance_job("sky130-corners")), 16, 0, 0.35);
}

TEST_CASE("GF180's own statistical parameters cannot reach both PMOS thresholds") {
  REQUIRE_SHARED();
  const TempDir dir;
  const Outcome run = run_into(dir, "corner-extract " + acceptance_job("gf180-infeasible"));
  CHECK(run.exit_code == 1);
  CHECK_FALSE(run.wrote("models.lib"));
  CHECK(run.wrote("models.failed.lib"));
  CHECK_THAT(run.line_with("conflict"), ContainsSubstring("p33_vt") && ContainsSubstring("p60_vt"));
  CHECK(run.at("corners.ff.conflict.pcms").size() == 2);
  CHECK_THAT(run.number("corners.ff.conflict.reach"), WithinAbs(0.57, 0.06));
}

TEST_CASE("an audit finds GF180's own ff and ss between -1.4% and +8.1% of the limits") {
  REQUIRE_SHARED();
  const TempDir dir;
  const Outcome run = run_into(dir, "pcm-sim --audit --cases ff,ss " + acceptance_job("gf180-corners"));
  CHECK(run.exit_code == 1);
  const std::vector<double> errors = run.errors();
  REQUIRE(errors.size() == 16);
  const auto [least, most] = std::minmax_element(errors.begin(), errors.end());
  CHECK_THAT(*least, WithinAbs(-0.014, 0.001));
  CHECK_THAT(*most, WithinAbs(0.081, 0.001));
  CHECK(*most ==
        std::max(run.number("corners.ff.pcm.n60_vt.error"), run.number("corners.ss.pcm.n60_vt.error")));
}

TEST_CASE("the GF180 example finds the PDK through its variable") {
  REQUIRE_SHARED();
  const TempDir dir;
  const std::string command = "corner-extract " + shell_quote(source_dir() / "examples/gf180/job.yaml");
  const Outcome run =
      run_into(dir, "GF180_MODELS=" + shell_quote(shared_dir() / "data/gf180") + " " + command);
  check_errors(run, 32, -0.001, 0.003);
  CHECK_THAT(run.err, !ContainsSubstring("not all its terms"));
  CHECK(run.number("corners.ff.pcm.ring.value") < 0.9 * run.number("pcm.ring.nominal"));
  CHECK_THAT(run_into(dir, "env -u GF180_MODELS " + command).err, ContainsSubstring("GF180_MODELS"));
}

TEST_CASE("other GF180 devices: a threshold through zero, a PMOS in a subcircuit, a bipolar and passives") {
  REQUIRE_SHARED();
  const TempDir dir;
  const std::string job = gf180_job(R"(temperature: 25
devices:
  native: {model: nmos_6p0_nat, type: nmos, w: 10u, l: 1.8u, vdd: 6}
  blocked: {model: pmos_3p3_sab, type: pmos, w: 10u, l: 0.28u, vdd: 3.3}
  npn10: {model: vnpn_10x10, type: npn}
  junction: {model: np_3p3, type: diode, instance: {area: 100p}}
  mim: {model: mim_2p0fF, type: capacitor, w: 30u, l: 30u}
pcm:
  native_vt: {device: native, measure: vth_gm, lsl: -0.32, usl: 0.08}
  native_id: {device: native, measure: idsat, unit: uA/um, lsl: 430, usl: 640}
  blocked_vt: {device: blocked, measure: vth_cc, lsl: 0.68, usl: 0.9}
  blocked_id: {device: blocked, measure: idsat, unit: uA/um, lsl: -280, usl: -210}
  beta: {device: npn10, measure: beta, vbe: 0.7, vce: 2, lsl: 8, usl: 11}
  vf: {device: junction, measure: diode_voltage, current: 1u, lsl: 0.62, usl: 0.66}
  c: {device: mim, measure: capacitance, unit: fF/um2, lsl: 1.8, usl: 2.2}
parameters:
  native_vth0: {model: nmos_6p0_nat, shift: vth0, sigma: 60m}
  native_u0: {model: nmos_6p0_nat, scale: u0, sigma: 6%}
  native_vsat: {model: nmos_6p0_nat, scale: vsat, sigma: 6%}
  blocked_vth0: {model: pmos_3p3_sab, shift: vth0}
  blocked_u0: {model: pmos_3p3_sab, scale: u0}
  bf: {model: vnpn_10x10, scale: bf, sigma: 8%}
  js: {param: jsa, sigma: 20%, distribution: lognormal}
  cox: {param: mim_corner_2p0fF, sigma: 3%}
)",
                                    {"typical", "bjt_typical", "diode_typical", "mimcap_typical"});
  const Outcome run = extract(dir, job);
  check_errors(run, 2 * 7 + 2 * 4, -0.001, 0.003);
  CHECK_THAT(run.number("corners.ff.pcm.native_vt.value"), WithinAbs(-0.32, 1e-3));
  CHECK_THAT(run.number("corners.ss.pcm.native_vt.value"), WithinAbs(0.08, 1e-3));
  CHECK_THAT(run.number("corners.sf.pcm.blocked_vt.value"), WithinAbs(0.68, 1e-3));
  CHECK_THAT(run.number("corners.sf.pcm.blocked_id.value"), WithinAbs(-280, 0.2));
}

TEST_CASE("card parameters inside SKY130's subcircuits centre it and reach its limits") {
  REQUIRE_SHARED();
  const TempDir dir;
  const Outcome run =
      extract(dir, "version: 1\nmodels: [{file: " + (shared_dir() / "data/sky130/stat.inc").string() + R"(}]
devices:
  n: {model: &n sky130_fd_pr__nfet_01v8, type: nmos, w: 7u, l: 0.15u, vdd: 1.8}
  p: {model: &p sky130_fd_pr__pfet_01v8, type: pmos, w: 7u, l: 0.15u, vdd: 1.8}
pcm:
  n_vt: {device: n, measure: vth_gm, vds: 0.1, lsl: 0.661, usl: 0.739}
  n_id: {device: n, measure: idsat, unit: mA, lsl: 3.039, usl: 3.981}
  p_vt: {device: p, measure: vth_gm, vds: 0.1, lsl: -0.858, usl: -0.705}
  p_id: {device: p, measure: idsat, unit: mA, lsl: 0.917, usl: 1.777}
parameters:
  n_vth0: {model: *n, shift: vth0, sigma: 20m}
  n_vsat: {model: *n, scale: vsat, sigma: 8%}
  p_vth0: {model: *p, shift: vth0, sigma: 30m}
  p_u0: {model: *p, scale: u0, sigma: 8%}
  p_vsat: {model: *p, scale: vsat, sigma: 8%}
corners: {center: true}
)");
  check_errors(run, 16, -0.001, 0.003);
  CHECK_THAT(run.number("pcm.n_id.nominal"), WithinAbs(3.51, 1e-3));
  const Run ngspice = run_ngspice(
      "check\n.lib models.lib fs\nv1 d 0 -1.8\nx1 d d 0 0 sky130_fd_pr__pfet_01v8 w=7 l=0.15\n"
      ".control\nop\nlet id=1e3*i(v1)\nprint id\n.endc\n.end\n",
      run.folder);
  CHECK_THAT(printed_values(ngspice, "id").at(0), WithinAbs(0.917, 1e-3));
}

TEST_CASE("a GF180 job with mismatch left on, or a size outside every bin, is refused") {
  REQUIRE_SHARED();
  const TempDir dir;
  const std::string job = gf180_job(R"(devices: {n: {model: nmos_3p3, type: nmos, w: 10u, l: 0.28u, vdd: 3.3}}
pcm: {vt: {device: n, measure: vth_gm, lsl: 0.53, usl: 0.73}}
parameters: {vth0: {model: nmos_3p3, shift: vth0, sigma: 35m}}
)");
  const Outcome random = extract(dir, replaced(job, ", sw_stat_mismatch: 0", ""));
  CHECK(random.exit_code == 2);
  CHECK_THAT(random.err, ContainsSubstring("random") && ContainsSubstring("sw_stat_mismatch"));
  const Outcome small = extract(dir, replaced(job, "l: 0.28u", "l: 0.1u"));
  CHECK(small.exit_code == 2);
  CHECK_THAT(small.err, ContainsSubstring("job.yaml:4") && ContainsSubstring("bin"));
}
