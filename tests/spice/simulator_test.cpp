#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <fstream>
#include <random>
#include <thread>

#include "benches.hpp"
#include "spice/writer.hpp"

using namespace cornerkit::spice;
using namespace cornerkit::test;
using enum Measure;

namespace {

std::vector<Point> random_points(const Point& centre, const Point& sigma, std::size_t count) {
  std::mt19937 random(17);
  std::normal_distribution normal;
  std::vector<Point> points(count, centre);
  for (Point& point : points) {
    for (std::size_t j = 0; j < point.size(); ++j) point[j] += sigma[j] * normal(random);
  }
  return points;
}

std::vector<Measurement> usual_measurements(const std::vector<Device>& devices) {
  std::vector<Measurement> measurements;
  for (const Device& device : devices) {
    for (const Measure measure : {VthGm, VthSat, Idsat, Ioff, Gds, Capacitance})
      measurements.push_back(measuring(measure, device));
  }
  return measurements;
}

VariedLibrary varied_bsim4() {
  return vary(library_of(kBsim4Cards),
              {shift("n", "vth0"), scale("n", "toxe"), scale("p", "u0"), shift("n", "a2")});
}

std::vector<pid_t> workers() {
  std::vector<pid_t> children;
  for (const auto& entry : fs::directory_iterator("/proc")) {
    pid_t pid = 0;
    pid_t parent = 0;
    std::string name;
    std::string state;
    if (std::ifstream(entry.path() / "stat") >> pid >> name >> state >> parent && parent == getpid())
      children.push_back(pid);
  }
  return children;
}

void check_against_whole_loads(const Library& library, const std::vector<Variation>& variations,
                               const Point& sigma, const std::vector<Measurement>& measurements) {
  std::string warnings;
  Simulator simulator(vary(library, variations), measurements, heard_in(warnings));
  CHECK(simulator.confirm(random_points(simulator.library().nominal, sigma, 4)));
  CHECK_THAT(warnings, !ContainsSubstring("slow path"));
  CHECK(simulator.counts().direct_benches > 0);
  CHECK(simulator.counts().replaced_workers == 0);
}

}  // namespace

TEST_CASE("the fast paths agree with whole loads at random points") {
  const std::string cards = kBsim4Cards + R"(
.param drift=1 heat=0.002
.subckt hv d g s b w=1u l=1u rdson=1
rd d inner {40*rdson*drift*10u/w}
m1 inner g s b n w={w} l={l} delvto={0.01*(drift-1)}
.ends
.subckt warm d g s b w=1u l=1u
rd d inner r={50*drift*(1+heat*(temper-27))}
m1 inner g s b p w={w} l={l}
.ends
)";
  auto measurements =
      usual_measurements({mosfet("hv"), mosfet("warm", DeviceType::Pmos), mosfet("p", DeviceType::Pmos)});
  measurements[8].temperature = 125;
  const std::vector<Variation> variations{shift("n", "vth0"), scale("p", "toxe"), scale("hv", "rdson"),
                                          param("drift")};
  Simulator fast(vary(library_of(cards), variations), measurements);
  Simulator slow(vary(library_of(cards), variations), measurements, {.fast_path = false});
  CHECK(fast.counts().direct_benches == 2);
  CHECK(fast.counts().reduced_benches == 2);
  CHECK(slow.counts().full_benches == 4);
  const auto points = random_points(fast.library().nominal, {0.1, 0.05, 0.2, 0.2}, 20);
  const auto expected = slow.evaluate(points);
  const auto found = fast.evaluate(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t k = 0; k < measurements.size(); ++k) {
      CHECK_THAT(found[i].value()[k], WithinRel(expected[i].value()[k], 1e-6) ||
                                          WithinAbs(expected[i].value()[k], k % 6 == 3 ? 1e-15 : 0));
    }
  }
  CHECK_THAT(
      fast.nominal()[8],
      WithinRel(standalone(cards + "vd d 0 -1.8\nx1 d d 0 0 warm w=10u l=0.18u\n.temp 125\n", "op", "i(vd)"),
                1e-6));
}

TEST_CASE("the fast path agrees with whole loads of GF180 and SKY130 at random points") {
  REQUIRE_SHARED();
  const auto folder = shared_dir() / "data/gf180";
  Library gf180 = read_library({{folder / "design.ngspice"}, {folder / "sm141064.ngspice", "typical"}});
  CHECK_THROWS_WITH(check_measurements(vary(gf180, {}),
                                       {measuring(Idsat, mosfet("nmos_3p3", DeviceType::Nmos, 1e-5, 1e-6))}),
                    ContainsSubstring("is random") && ContainsSubstring("`set: {sw_stat_mismatch: 0}`"));
  set_param(gf180, "sw_stat_mismatch", 0, {});
  // These sizes lie on the edges of bins.
  check_against_whole_loads(gf180,
                            {shift("nmos_3p3", "vth0"), scale("pmos_3p3", "toxe"), shift("nmos_3p3", "xl"),
                             shift("nmos_6p0_nat", "vth0")},
                            {0.1, 0.04, 1e-8, 0.1},
                            usual_measurements({mosfet("nmos_3p3", DeviceType::Nmos, 10e-6, 10e-6, 3.3),
                                                mosfet("nmos_3p3", DeviceType::Nmos, 0.5e-6, 0.5e-6, 3.3),
                                                mosfet("pmos_3p3", DeviceType::Pmos, 1.2e-6, 1.2e-6, 3.3),
                                                mosfet("nmos_6p0_nat", DeviceType::Nmos, 10e-6, 1.8e-6, 6)}));

  const std::string nfet = "sky130_fd_pr__nfet_01v8";
  const std::string pfet = "sky130_fd_pr__pfet_01v8";
  Device doubled = mosfet(pfet, DeviceType::Pmos, 1e-6, 0.15e-6);
  doubled.instance = {{"m", "2"}};  // This takes the reduced path.
  check_against_whole_loads(read_library({{shared_dir() / "data/sky130/stat.inc"}}),
                            {param("lvtox"), param("poly_cd"), shift(nfet, "vth0"), scale(pfet, "u0")},
                            {2, 2, 0.05, 0.1},
                            usual_measurements({mosfet(nfet, DeviceType::Nmos, 1e-6, 0.15e-6),
                                                mosfet(nfet, DeviceType::Nmos, 3e-6, 1e-6),
                                                mosfet(pfet, DeviceType::Pmos, 0.42e-6, 0.5e-6), doubled}));
}

TEST_CASE("a source's expression is worked out once, unless it varies") {
  const Measurement current = netlist(".param Half=1.5\nV1 a 0 dc {2*Half}\nr1 a 0 {load}\n", "op", "-i(v1)");
  Simulator fixed(vary(library_of(".param load=10\n"), {param("load")}), {current});
  CHECK(fixed.counts().direct_benches == 1);
  CHECK(fixed.evaluate({{30}})[0].value()[0] == Approx(0.1));
  Simulator varied(vary(library_of(".param load=10\n"), {param("load")}),
                   {netlist("v1 a 0 'load/2'\nr1 a 0 1\n", "op", "v(a)")});
  CHECK(varied.evaluate({{30}})[0].value()[0] == Approx(15));
}

TEST_CASE("a size on the edge of two bins gets the one that ngspice gives it") {
  const std::string bin =
      ".model c.{} nmos level=54 version=4.8 lmin={} lmax={} wmin=0 wmax=1 vth0={} k1=0.5 k2=0\n";
  const std::string shorter = fmt::format(fmt::runtime(bin), 1, "0", "4u", 0.3);
  const std::string longer = fmt::format(fmt::runtime(bin), 2, "4u", "9u", 0.7);
  for (const std::string& cards : {shorter + longer, longer + shorter}) {
    CHECK_THAT(simulate(cards, measuring(Idsat, mosfet("c", DeviceType::Nmos, 1e-5, 4e-6))),
               WithinRel(standalone(cards + "vd d 0 1.8\nm1 d d 0 0 c w=10u l=4u\n", "op", "-i(vd)"), 1e-6));
  }
  CHECK_THROWS_WITH(
      simulate(shorter + longer, measuring(Idsat, mosfet("c", DeviceType::Nmos, 1e-5, 1e-5))),
      ContainsSubstring("job.yaml:3") && ContainsSubstring("outside every bin") && ContainsSubstring("c.2"));
}

TEST_CASE("a result depends on its point alone") {
  const auto measurements = usual_measurements({mosfet("n"), mosfet("p", DeviceType::Pmos)});
  auto points = random_points({0, 0, 0, 0}, {0.1, 0.05, 0.1, 0.3}, 60);
  points[20][1] = -2;  // An oxide of negative thickness.
  Simulator one(varied_bsim4(), measurements);
  const auto forwards = one.evaluate(points);
  CHECK(std::ranges::count(forwards, Response()) == 1);
  CHECK_THAT(one.failures()[20], ContainsSubstring("device 'n'") && ContainsSubstring("Toxe"));
  CHECK(one.counts().failed_points == 1);

  Simulator three(varied_bsim4(), measurements, {.workers = 3});
  auto backwards = three.evaluate({points.rbegin(), points.rend()});
  std::ranges::reverse(backwards);
  CHECK(backwards == forwards);
  CHECK(Simulator(varied_bsim4(), measurements).evaluate({points[33]})[0] == forwards[33]);
}

TEST_CASE("a threshold is found wherever a point has moved it") {
  // Below its threshold this card's current is flat, so a search that starts there has nothing to climb.
  const std::string cards = ".model n nmos level=1 vto=1 kp=100u\n";
  const Device device = mosfet("n", DeviceType::Nmos, 10e-6, 1e-6, 3.3);
  Simulator simulator(vary(library_of(cards), {shift("n", "vto"), scale("n", "kp")}),
                      {measuring(VthGm, device)});

  std::vector<Point> points = random_points({0, 0}, {0.3, 0.1}, 20);
  points.insert(points.end(), {{1.5, 0}, {-0.9, 0}, {0.05, -0.95}});
  const auto responses = simulator.evaluate(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    INFO(points[i][0] << ' ' << simulator.failures()[i]);
    CHECK_THAT(responses[i].value()[0], WithinAbs(1 + points[i][0], 1e-5));
  }
}

TEST_CASE("a capacitance follows its parameter, though DC runs of the same circuit leave that alone") {
  const std::string cards = ".model n nmos level=1 vto=0.5 kp=100u cgso=1n\n";
  const Device device = mosfet("n", DeviceType::Nmos, 10e-6, 1e-6, 2.5);
  Simulator simulator(vary(library_of(cards), {scale("n", "cgso")}),
                      {measuring(Idsat, device), measuring(Capacitance, device)});
  for (const double move : {0.5, -0.25}) {
    CHECK(simulator.evaluate({{move}}, {true, false})[0].value()[0] == simulator.nominal()[0]);
    CHECK_THAT(simulator.evaluate({{move}})[0].value()[1], WithinRel(1e-14 * (1 + move), 1e-6));
  }
}

TEST_CASE("a card may pass through bad values on its way from one point to the next") {
  // The mobility is u0 + lu0 / L, with L near 1 um. It is negative once u0 has moved and lu0 has not.
  const std::string cards = ".model n nmos level=49 version=3.3.0 tox=8n vth0=0.5 u0=0.04 lu0=0 binunit=1\n";
  const std::string circuit = "vd d 0 1\nm1 d d 0 0 n w=10u l=1u\n";
  for (const Measurement& measurement :
       {measuring(Gm, mosfet("n", DeviceType::Nmos, 10e-6, 1e-6)),
        netlist(circuit, "dc vd 0 1 0.5", "last(i(vd))"), netlist(circuit, "tran 1n 5n", "last(i(vd))")}) {
    Simulator simulator(vary(library_of(cards), {shift("n", "u0"), shift("n", "lu0")}), {measurement});
    CHECK_THAT(simulator.evaluate({{-0.06, 0.06}})[0].value()[0], WithinRel(simulator.nominal()[0], 1e-6));
  }
}

TEST_CASE("BSIM4 clamps a bad value on every run, as it does on the first") {
  const double clamped = standalone(
      replaced(kBsim4Cards, "a2=1", "a2=1.5") + "vd d 0 1.8\nm1 d d 0 0 n w=10u l=0.18u\n", "op", "-i(vd)");
  for (const bool fast_path : {true, false}) {
    Simulator simulator(varied_bsim4(), {measuring(Idsat, mosfet("n"))}, {.fast_path = fast_path});
    for (int run = 0; run < 3; ++run)
      CHECK_THAT(simulator.evaluate({{0, 0, 0, 0.5}})[0].value()[0], WithinRel(clamped, 1e-6));
  }
}

TEST_CASE("a bench skips the points that do not reach it, and those that are not wanted") {
  Simulator simulator(varied_bsim4(),
                      {measuring(Idsat, mosfet("n")), measuring(Idsat, mosfet("p", DeviceType::Pmos))});
  const std::size_t before = simulator.counts().bench_runs;
  const auto points = random_points({0, 0, 0, 0}, {0.05, 0, 0, 0}, 10);
  const auto responses = simulator.evaluate(points);
  CHECK(simulator.counts().bench_runs == before + 11);
  CHECK(responses[9].value()[1] == simulator.nominal()[1]);
  CHECK(std::isnan(simulator.evaluate(points, {false, true})[0].value()[0]));
  CHECK(simulator.counts().bench_runs == before + 12);
}

TEST_CASE("samples in a shared circuit are those of each device alone, on any number of workers") {
  std::vector<Measurement> measurements;
  for (const Device& device :
       {mosfet("n"), mosfet("n", DeviceType::Nmos, 2e-6, 1e-6), mosfet("p", DeviceType::Pmos)}) {
    for (const Measure measure : {VthGm, Idsat, Ioff}) measurements.push_back(measuring(measure, device));
  }
  measurements.push_back(measuring(VthCc, mosfet("p", DeviceType::Pmos, 1e-6)));
  measurements.back().vsb = GENERATE(0.0, 1.0);
  measurements.push_back(measuring(Idsat, mosfet("n")));
  measurements.back().temperature = 125;
  measurements.push_back(measuring(Capacitance, mosfet("n", DeviceType::Nmos, 5e-6)));

  const auto points = random_points({0, 0, 0, 0}, {0.05, 0.1, 0.05, 0}, 60);
  Simulator one(varied_bsim4(), measurements);
  const auto samples = one.evaluate_samples(points);
  CHECK(one.counts().joint_benches == 5);
  const auto alone = one.evaluate(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t k = 0; k < measurements.size(); ++k) {
      const double expected = alone[i].value()[k];
      const bool is_threshold = measurements[k].measure == VthGm || measurements[k].measure == VthCc;
      CHECK_THAT(samples[i].value()[k],
                 WithinAbs(expected, is_threshold ? 4e-6 : 1e-7 * std::abs(expected) + 1e-15));
    }
  }

  Simulator three(varied_bsim4(), measurements, {.workers = 3});
  const auto later = three.evaluate_samples({points.begin() + 20, points.end()});
  CHECK(std::equal(later.begin(), later.end(), samples.begin() + 20));
}

TEST_CASE("a sample whose mobility rises with the field is not given its first peak of gm") {
  const std::string card =
      ".model n nmos level=8 version=3.3.0 tox=4n vth0=0.531 a1=0.1 ub=2.747e-18\n"
      "+ rdsw={200*(1+2*c)} a2={0.9+c} ua={1e-9*(1+2*c)}\n";
  const Device device = mosfet("n", DeviceType::Nmos, 10e-6, 1e-6);
  Simulator simulator(vary(library_of(".param c=0\n" + card), {param("c")}), {measuring(GmMax, device)});
  // The first peak is near 0.7 V. The stand-alone program finds a higher one, where the current jumps.
  const std::string circuit = ".param c=-0.998\n" + card + "vd d 0 0.05\nvg g 0 0\nm1 d g 0 0 n w=10u l=1u\n";
  const auto steepest_below = [&](const std::string& volts) {
    return standalone(circuit, "dc vg 0 " + volts + " 1m", "vecmax(deriv(-i(vd)))");
  };
  CHECK(steepest_below("1.6") > 1.5 * steepest_below("1.0"));
  CHECK(!simulator.evaluate_samples({{-0.998}})[0]);
  CHECK_THAT(simulator.failures()[0], ContainsSubstring("no clear peak: near 1.54 V"));
}

TEST_CASE("a sample that fails in a shared circuit names its own device") {
  Simulator simulator(vary(library_of(kBsim4Cards), {scale("n", "u0"), scale("p", "toxe")}),
                      {measuring(Idsat, mosfet("n")), measuring(Idsat, mosfet("p", DeviceType::Pmos))});
  const std::vector<Point> points{{0.1, 0.1}, {0.1, -2}, {-0.1, 0.2}};
  const auto samples = simulator.evaluate_samples(points);
  CHECK(simulator.counts().joint_benches == 2);
  CHECK(!samples[1]);
  CHECK_THAT(simulator.failures()[1], ContainsSubstring("device 'p'") && ContainsSubstring("Toxe"));
  CHECK_THAT(samples[2].value()[0], WithinRel(standalone(replaced(kBsim4Cards, "u0=0.04", "u0=0.036") +
                                                             "vd d 0 1.8\nm1 d d 0 0 n w=10u l=0.18u\n",
                                                         "op", "-i(vd)"),
                                              1e-6));
}

TEST_CASE("a device of two transistors has the threshold of its higher peak of gm at every point") {
  // With theta, each transistor's gm peaks as it leaves saturation. At the nominal they do so together.
  const std::string text = R"(
.param apart=0
.model wide nmos level=3 vto=0.4 kp=100u theta=0.3
.model narrow nmos level=3 vto={0.4+apart} kp=50u theta=0.3
.subckt pair d g s b w=1u l=1u
m1 d g s b wide w={w} l={l}
m2 d g s b narrow w={w} l={l}
.ends
)";
  const auto library = vary(library_of(text), {param("apart")});
  const std::vector<Point> points{{0.1}, {0.4}, {0.7}, {-0.5}};
  const auto samples = Simulator(library, {measuring(GmMax, mosfet("pair"))}).evaluate_samples(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::string deck = replaced(text, "apart=0", fmt::format("apart={}", points[i][0])) +
                             "vd d 0 0.05\nvg g 0 0\nx1 d g 0 0 pair w=10u l=0.18u\n";
    CHECK_THAT(samples[i].value()[0],
               WithinRel(standalone(deck, "dc vg 0 1.8 0.5m", "vecmax(deriv(-i(vd)))"), 2e-3));
  }
}

TEST_CASE("devices that meet at a global node do not share a circuit") {
  // Only away from the nominal does a drain break down, and lift the substrate.
  const std::string text = R"(
.param breakdown=3
.global sub
rsub sub 0 1k
.model n nmos level=1 vto=0.5 kp=100u gamma=0.5
.model junction d is=1e-18 bv={breakdown}
.subckt tied d g s b w=1u l=1u
m1 d g s sub n w={w} l={l}
d1 sub d junction
.ends
)";
  Simulator simulator(
      vary(library_of(text), {param("breakdown")}),
      {measuring(Idlin, mosfet("tied", DeviceType::Nmos, 1e-6, 1e-6)), measuring(Idsat, mosfet("tied"))});
  const double alone = 100e-6 * (1.8 - 0.5 - 0.025) * 0.05;
  CHECK_THAT(simulator.evaluate_samples({{1.5}})[0].value()[0], WithinRel(alone, 1e-6));
  CHECK(simulator.confirm({{1.5}}));
}

TEST_CASE("more benches than a worker keeps loaded each keep their own circuit") {
  std::vector<Measurement> measurements;
  for (int i = 1; i <= 80; ++i)
    measurements.push_back(measuring(Resistance, {"r", "rp", DeviceType::Resistor, 1e-6, i * 1e-6}));
  Simulator simulator(vary(library_of(".model rp r rsh=100\n"), {scale("rp", "rsh")}), measurements);
  for (const double move : {0.1, -0.2}) {
    const auto values = simulator.evaluate({{move}})[0].value();
    for (int i = 1; i <= 80; ++i) CHECK_THAT(values[i - 1], WithinRel(100 * i * (1 + move), 1e-9));
  }
}

TEST_CASE("a fast path that disagrees is dropped, with a warning") {
  // ngspice cuts this flag to 0 and bins by the whole width. The direct path takes it for true.
  const std::string bin =
      ".model c.{} nmos level=54 version=4.8 lmin=0 lmax=1 wmin={} wmax={} vth0={} k1=0.5 k2=0\n";
  const std::string cards = ".option wnflag=0.5\n" + fmt::format(fmt::runtime(bin), 1, "0", "5u", 0.3) +
                            fmt::format(fmt::runtime(bin), 2, "5u", "1", 0.7);
  Device fingers = mosfet("c");
  fingers.instance = {{"nf", "4"}};
  std::string warnings;
  Simulator simulator(vary(library_of(cards), {shift("c", "vth0")}), {measuring(Idsat, fingers)},
                      heard_in(warnings));
  CHECK_THAT(warnings, ContainsSubstring("device 'c' disagrees") && ContainsSubstring("slow path"));
  CHECK_THAT(
      simulator.nominal()[0],
      WithinRel(standalone(cards + "vd d 0 1.8\nm1 d d 0 0 c w=10u l=0.18u nf=4\n", "op", "-i(vd)"), 1e-6));

  const VariedLibrary& varied = simulator.library();
  const std::string text =
      write_library(varied.library,
                    {{"a", {}, varied.assignments({0.1})}, {"b", {}, varied.assignments({0.1001})}}, "x.lib");
  const auto fresh = simulator.measure_sections(text, "x.lib", {"a", "b"});
  CHECK(simulator.confirm({{0.1}}, {fresh[0]}));
  CHECK(!simulator.confirm({{0.1}}, {fresh[1]}));
  CHECK(simulator.counts().full_benches == 1);
  CHECK_THROWS_AS(simulator.measure_sections(text, "x.lib", {"c"}), SimulationError);
}

TEST_CASE("a killed worker is replaced, and its points are run again") {
  const auto measurements = usual_measurements({mosfet("n")});
  const auto points = random_points({0, 0, 0, 0}, {0.05, 0.02, 0, 0}, 600);
  Simulator simulator(varied_bsim4(), measurements);
  const auto expected = simulator.evaluate(points);
  const pid_t victim = workers().at(0);
  kill(victim, SIGSTOP);  // So that it holds a task when it is killed.
  std::thread killer([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    kill(victim, SIGKILL);
  });
  const auto found = simulator.evaluate(points);
  killer.join();
  CHECK(found == expected);
  CHECK(simulator.counts().replaced_workers == 1);
}

TEST_CASE("a simulation that hangs or cannot converge is a failure, never a number") {
  CHECK_THROWS_WITH(
      Simulator(vary({}, {}),
                {netlist("v1 a 0 sin(0 1 1g)\nr1 a b 1k\nd1 b 0 d\n.model d d\n", "tran 1p 9u", "max(v(b))")},
                {.time_limit = 0.2}),
      ContainsSubstring("more than its limit of 0.2 s"));
  CHECK_THROWS_WITH(simulate("", netlist("i1 0 a 1m\nc1 a 0 1p\n", "op", "v(a)")),
                    ContainsSubstring("no DC path"));

  const std::string in_series = ".subckt two a b\nc1 a middle 1p\nc2 middle b 3p\n.ends\n";
  CHECK_THAT(simulate(in_series, measuring(Capacitance, {"c", "two", DeviceType::Capacitor})),
             WithinRel(0.75e-12, 1e-9));

  // v^2 = level has no solution below zero.
  const std::string root = "b1 a 0 i={v(a)*v(a)-level}\n.nodeset v(a)=1\n";
  Simulator simulator(vary(library_of(".param level=4\n"), {param("level")}),
                      {netlist(root, "op", "abs(v(a))")});
  const auto responses = simulator.evaluate({{9}, {-1}, {16}});
  CHECK(responses[0].value()[0] == Approx(3));
  CHECK(!responses[1]);
  CHECK(responses[2].value()[0] == Approx(4));
}

TEST_CASE("a library that ngspice would misread is refused or named") {
  const Measurement current = measuring(Idsat, mosfet("n"));
  CHECK_THROWS_WITH(simulate(replaced(kBsim4Cards, "vth0=0.45", "vth0={nope}"), current),
                    ContainsSubstring("cards.lib:2: parameter 'nope' is not defined"));
  CHECK_THROWS_AS(simulate(replaced(kBsim4Cards, "vsat=1e5", "vsat=-1"), current), InputError);
  CHECK_THROWS_WITH(
      Simulator(vary(library_of(replaced(kBsim4Cards, "a2=1", "vtoh=1")), {shift("n", "vtoh")}), {current}),
      ContainsSubstring("job.yaml:9: ngspice's model has no parameter 'vtoh'"));

  const std::string random = ".param mm_on=1 gain=2 dv={mm_on*gain*agauss(0,0.01,1)}\n" +
                             replaced(kBsim4Cards, "vth0=0.45", "vth0={0.45+dv}");
  CHECK_THROWS_WITH(simulate(random, current),
                    ContainsSubstring("is random") && ContainsSubstring("mm_on: 0"));
  CHECK(find_random_models(vary(library_of(random), {})) == std::vector<std::string>{"n"});
  // Behind an .if, only a second load can tell.
  const std::string hidden = ".subckt s a b\n.if (1)\nr1 a b {agauss(1k,100,1)}\n.endif\n.ends\n";
  CHECK_THROWS_WITH(simulate(hidden, measuring(Resistance, {"r", "s", DeviceType::Resistor})),
                    ContainsSubstring("is random"));

  std::string warnings;
  const Simulator misread(
      vary(library_of(".model b r\n.subckt s x y\n.param len=2\nr1 x y b l={len} r={k*(1+v(x,y))}\n.ends\n"
                      ".param k=1k\n"),
           {param("k")}),
      {measuring(Resistance, {"r", "s", DeviceType::Resistor})}, heard_in(warnings));
  CHECK_THAT(warnings,
             ContainsSubstring("cards.lib:4: ngspice takes 'l'") && !ContainsSubstring("Cornerkit reads"));
  CHECK_THAT(misread.nominal()[0], WithinRel(2, 1e-6));
}

TEST_CASE("the batch function gives a response for each point, and none for a point that fails") {
  const std::string cards = ".model n nmos level=1 vto=0.5 kp=100u\n";
  Simulator simulator(vary(library_of(cards), {shift("n", "vto")}),
                      {measuring(Idsat, mosfet("n", DeviceType::Nmos, 10e-6, 1e-6, 2.5))});

  const auto responses = simulator.batch_function()({{0.0}, {1.0}, {std::nan("")}});

  // Id = kp/2 W/L (Vdd - Vto)^2, with kp/2 W/L = 0.5 mA/V^2.
  REQUIRE(responses.size() == 3);
  CHECK_THAT(responses[0].value().at(0), WithinRel(0.5e-3 * 2 * 2, 1e-6));
  CHECK_THAT(responses[1].value().at(0), WithinRel(0.5e-3 * 1 * 1, 1e-6));
  CHECK_FALSE(responses[2]);
}

TEST_CASE("a new simulator runs a bench twice on its own path, and once on the whole library") {
  const Simulator simulator(vary(library_of(kBsim4Cards), {}), {measuring(Idsat, mosfet("n"))});
  CHECK(simulator.counts().bench_runs == 3);
}
