#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <random>

#include "bench/search.hpp"
#include "benches.hpp"
#include "spice/sensitivity.hpp"

using namespace cornerkit::spice;
using enum Measure;

namespace {

constexpr double kThermalVoltage = 1.38064852e-23 * 300.15 / 1.6021766208e-19;

template <class Curve>
std::vector<double> search(const Probe& probe, Curve current) {
  Search state(probe);
  for (auto biases = state.wanted(); !biases.empty(); biases = state.wanted()) {
    std::vector<Currents> currents;
    currents.reserve(biases.size());
    for (const Bias& bias : biases) currents.push_back({current(bias.vgs), 0});
    state.give(currents);
  }
  return state.result();
}

}  // namespace

TEST_CASE("a search finds the closed form's answer from wherever it starts") {
  std::mt19937 random(3);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (int trial = 0; trial < 300; ++trial) {
    const double centre = uniform(-2, 2);
    const double width = uniform(0.03, 0.5);
    // The logistic curve is steepest at its centre, and the tangent there meets zero two widths below.
    const auto logistic = [&](double x) { return 1e-3 / (1 + std::exp((centre - x) / width)); };
    Probe probe{.kind = Probe::Kind::PeakGm, .biases = {{}}, .direction = {1, 0, 0}, .low = -5, .high = 5};
    const auto scanned = search(probe, logistic);
    CHECK_THAT(scanned[1], WithinAbs(centre - 2 * width, 2e-6));
    CHECK_THAT(scanned[2], WithinRel(1e-3 / (4 * width), 2e-5));
    probe.hint = centre + uniform(-0.5, 0.5);
    CHECK(search(probe, logistic) == scanned);

    probe.kind = Probe::Kind::Crossing;
    probe.current = 1e-3 * std::pow(10, uniform(-2, -0.5));
    CHECK_THAT(search(probe, logistic)[0],
               WithinAbs(centre - width * std::log(1e-3 / probe.current - 1), 1e-6));
  }
}

TEST_CASE("a glance gives the closed form's answer, or leaves it to the lattice") {
  std::mt19937 random(5);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  int glances = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const double centre = uniform(-2, 2);
    const double width = uniform(0.03, 0.5);
    int evaluations = 0;
    const auto logistic = [&](double x) {
      ++evaluations;
      return 1e-3 / (1 + std::exp((centre - x) / width));
    };
    Probe probe{.kind = Probe::Kind::PeakGm, .biases = {{}}, .direction = {1, 0, 0}, .low = -5, .high = 5};
    probe.hint = centre + uniform(-0.06, 0.06);
    probe.glance_step = trial % 2 == 0 ? 1.0 / 64 : 1.0 / 128;
    CHECK_THAT(search(probe, logistic)[1], WithinAbs(centre - 2 * width, 2e-6));
    glances += evaluations == 7 ? 1 : 0;

    // A square law turns into a falling slope at a kink, where gm peaks. Its tangent there meets zero halfway
    // between the threshold and the kink.
    const auto kinked = [&](double x) {
      const double below = std::max(x - centre + width, 0.0);
      return x < centre ? below * below / 2 : width * (width / 2 + (x - centre) / (1 + (x - centre)));
    };
    CHECK_THAT(search(probe, kinked)[1], WithinAbs(centre - width / 2, 2e-5));

    probe.kind = Probe::Kind::Crossing;
    probe.current = 0.5e-3;
    CHECK_THAT(search(probe, logistic)[0], WithinAbs(centre, 1e-6));
  }
  CHECK(glances > 400);
  CHECK(glances < 1600);
}

TEST_CASE("a peak of gm survives rounding errors and a jump of gm, or is refused") {
  std::mt19937 random(7);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (int trial = 0; trial < 2000; ++trial) {
    const double centre = uniform(0, 2);
    const double width = uniform(0.05, 0.2);
    Probe probe{.kind = Probe::Kind::PeakGm, .biases = {{}}, .direction = {1, 0, 0}, .low = -3, .high = 3};
    if (trial % 2 == 0) probe.hint = centre + uniform(-0.05, 0.05);

    // The current behind a tiny resistance comes in steps.
    const double quantum = std::pow(10, uniform(-8, -3));
    const auto rounded = [&](double x) {
      return quantum * std::round(1 / (1 + std::exp((centre - x) / width)) / quantum);
    };
    CAPTURE(trial, quantum);
    try {
      const double found = search(probe, rounded)[1];
      CHECK_THAT(found, WithinAbs(centre - 2 * width, 5e-6 + std::min(30 * quantum, 1e-3)));
    } catch (const Fault&) {
      CHECK(quantum > 1e-5);
    }

    // An exponential ends where the current is `width`. There gm jumps up to 1, and then falls.
    const double slope_before = uniform(0.3, 0.9);
    const auto jumping = [&](double x) {
      const double beyond = x - centre;
      return beyond < 0 ? width * std::exp(slope_before * beyond / width)
                        : width + beyond / (1 + 0.2 * beyond);
    };
    const auto found = search(probe, jumping);
    CHECK_THAT(found[1], WithinAbs(centre - width, 2e-5));
    CHECK_THAT(found[2], WithinRel(1, 1e-4));
  }
}

TEST_CASE("a scan takes the higher of two peaks of gm, and tells of the other") {
  for (int trial = 0; trial < 50; ++trial) {
    // A scan's first step blunts the narrow peak by a tenth, and the wide one hardly at all.
    const double centre = -1 + trial / 800.0;
    const auto twice = [&](double x) {
      return 0.04 / (1 + std::exp((centre - x) / 0.04)) + 0.97 * 0.15 / (1 + std::exp((2 - x) / 0.15));
    };
    const auto found = search(
        {.kind = Probe::Kind::PeakGm, .biases = {{}}, .direction = {1, 0, 0}, .low = -3, .high = 3}, twice);
    CHECK_THAT(found[1], WithinAbs(centre - 0.08, 5e-6));
    CHECK_THAT(found[3], WithinAbs(0.97, 0.02));
  }
}

TEST_CASE("the measurements of a square-law MOSFET are its closed forms") {
  const bool is_pmos = GENERATE(false, true);
  const std::string cards =
      fmt::format(".model m {} level=1 vto={} kp=100u gamma=0.5 phi=0.7 lambda=0.02 tox=10n is=0\n",
                  is_pmos ? "pmos" : "nmos", is_pmos ? -0.6 : 0.6);
  const Device device = mosfet("m", is_pmos ? DeviceType::Pmos : DeviceType::Nmos, 20e-6, 2e-6, 3);
  const auto value = [&](Measure measure) { return simulate(cards, measuring(measure, device)); };
  const double beta = 1e-3;
  const double idlin = beta * (2.4 - 0.025) * 0.05 * 1.001;
  CHECK_THAT(value(VthGm), WithinAbs(0.6, 1e-5));
  CHECK_THAT(value(GmMax), WithinRel(beta * 0.05 * 1.001, 1e-4));
  CHECK_THAT(value(VthCc), WithinAbs(0.6 + std::sqrt(2e-6 / beta / 1.001), 1e-5));
  CHECK_THAT(value(VthSat), WithinAbs(0.6 + std::sqrt(2e-6 / beta / 1.06), 1e-5));
  CHECK_THAT(value(Idsat), WithinRel(beta / 2 * 2.4 * 2.4 * 1.06, 1e-9));
  CHECK_THAT(value(Idlin), WithinRel(idlin, 1e-9));
  CHECK_THAT(value(Ron), WithinRel(0.05 / idlin, 1e-9));
  CHECK_THAT(value(Gm), WithinRel(beta * 0.9 * 1.06, 1e-7));
  CHECK_THAT(value(Gds), WithinRel(beta / 2 * 0.81 * 0.02, 1e-7));
  CHECK_THAT(value(EarlyVoltage), WithinRel(50, 1e-6));
  CHECK_THAT(value(BodyEffect), WithinAbs(0.5 * (std::sqrt(1.7) - std::sqrt(0.7)), 2e-5));
  CHECK_THAT(value(Gamma), WithinAbs(0.5, 5e-5));
  CHECK_THAT(value(Tox), WithinRel(10e-9, 1e-4));
  CHECK_THAT(value(Capacitance), WithinRel(3.9 * 8.8542e-12 * 40e-12 / 10e-9, 1e-4));
}

TEST_CASE("a threshold may lie at zero or below it") {
  for (const double threshold : {0.0, -0.02, -1.5}) {
    const std::string cards =
        fmt::format(".model m nmos level=3 vto={} kp=100u theta=0.1 tox=10n gamma=0\n", threshold);
    // With mobility degradation gm peaks at the edge of saturation, where the tangent is known.
    const double edge = 0.05;
    const double intercept = edge - (edge / 2) * (1 + 0.1 * edge) / (1 + 0.1 * edge / 2);
    CHECK_THAT(simulate(cards, measuring(VthGm, mosfet("m", DeviceType::Nmos, 10e-6, 10e-6, 3))),
               WithinAbs(threshold + intercept - 0.025, 1e-4));
  }
}

TEST_CASE("passive and bipolar devices give their closed forms") {
  const std::string cards = R"(
.model rp r rsh=300 narrow=0.05u tc1=1e-3
.model cp c cj=1e-3
.model dj d is=1e-15 n=1.1 cjo=1p vj=0.8 m=0.5
.model qn npn is=1e-16 bf=80 vaf=40
.model qp pnp is=1e-16 bf=20
.option scale=1u
)";
  const Device resistor{"r", "rp", DeviceType::Resistor, 2e-6, 20e-6};
  CHECK_THAT(simulate(cards, measuring(Resistance, resistor)), WithinRel(300 * 20 / 1.9, 1e-9));
  Measurement hot = measuring(SheetResistance, resistor);
  hot.temperature = 127;
  CHECK_THAT(simulate(cards, hot), WithinRel(300 * 2 / 1.9 * 1.1, 1e-9));
  CHECK_THAT(simulate(cards, measuring(Capacitance, {"c", "cp", DeviceType::Capacitor, 10e-6, 10e-6})),
             WithinRel(1e-13, 1e-9));

  const Device diode{"d", "dj", DeviceType::Diode};
  CHECK_THAT(simulate(cards, measuring(DiodeVoltage, diode)),
             WithinAbs(1.1 * kThermalVoltage * std::log(1e10), 2e-6));
  Measurement reverse = measuring(Capacitance, diode);
  reverse.voltage = 2.4;
  CHECK_THAT(simulate(cards, reverse), WithinRel(0.5e-12, 1e-6));
  reverse.measure = Ioff;
  CHECK_THAT(simulate(cards, reverse), WithinRel(1e-15, 5e-3));

  const Device npn{"q", "qn", DeviceType::Npn};
  const Device pnp{"q", "qp", DeviceType::Pnp};
  CHECK_THAT(simulate(cards, measuring(Ic, pnp)), WithinRel(1e-16 * std::exp(0.7 / kThermalVoltage), 1e-5));
  CHECK_THAT(simulate(cards, measuring(Beta, npn)), WithinRel(80 * (1 + 0.3 / 40), 1e-6));
  CHECK_THAT(simulate(cards, measuring(EarlyVoltage, npn)), WithinRel(40 - 0.7, 1e-4));
  CHECK_THAT(simulate(cards, measuring(DiodeVoltage, pnp)),
             WithinAbs(kThermalVoltage * std::log(1e11 * 20 / 21), 2e-6));
  Measurement at_current = measuring(Beta, pnp);
  at_current.current = 1e-6;
  CHECK_THAT(simulate(cards, at_current), WithinRel(20, 1e-5));
}

TEST_CASE("BSIM4 measurements agree with fine sweeps in the stand-alone ngspice") {
  const std::string circuit = kBsim4Cards + "vd d 0 -0.05\nvg g 0 0\nm1 d g 0 0 p w=10u l=0.18u\n.temp 85\n";
  const auto ours = [](Measure measure) {
    Measurement measurement = measuring(measure, mosfet("p", DeviceType::Pmos));
    measurement.temperature = 85;
    return simulate(kBsim4Cards, measurement);
  };
  const std::string sweep =
      "dc vg 0.3 -1.5 -0.0005\nlet id = i(vd)\nlet gm = -deriv(id)\nlet vg = -v(g)\nlet decades = "
      "log10(id)\n";
  const auto gate_at = [](const char* name, double current) {
    return fmt::format("meas dc {} find vg when decades={}\n", name, std::log10(current * 10 / 0.18));
  };
  CHECK_THAT(ours(VthGm), WithinAbs(standalone(circuit, sweep + "let top = gm eq vecmax(gm)",
                                               "mean(top * (vg - id / gm)) / mean(top) - 0.025"),
                                    5e-6));
  CHECK_THAT(ours(VthCc), WithinAbs(standalone(circuit, sweep + gate_at("x", 1e-7), "x"), 5e-6));
  CHECK_THAT(ours(Slope),
             WithinAbs(standalone(circuit, sweep + gate_at("x", 1e-9) + gate_at("y", 1e-10), "x - y"), 5e-6));
  CHECK_THAT(ours(Ioff), WithinRel(standalone(circuit, "alter vd -1.8\nop", "i(vd)"), 1e-4));
}

TEST_CASE("a ring's delay is that of a settled ring in the stand-alone ngspice") {
  const int stages = GENERATE(3, 9);
  Measurement ring = measuring(RingDelay, mosfet("n", DeviceType::Nmos, 1e-6));
  ring.partner = mosfet("p", DeviceType::Pmos, 2e-6);
  ring.stages = stages;
  ring.load = 5e-15;
  const double delay = simulate(kBsim4Cards, ring);
  std::string circuit = kBsim4Cards + "vdd s 0 1.8\n.ic v(n0)=0\n";
  for (int i = 0; i < stages; ++i) {
    circuit += fmt::format(
        "mn{0} n{1} n{0} 0 0 n w=1u l=0.18u\nmp{0} n{1} n{0} s s p w=2u l=0.18u\nc{0} n{0} 0 5f\n", i,
        (i + 1) % stages);
  }
  const std::string commands = fmt::format(
      "option reltol=1e-4 abstol=1e-12\ntran {0} {1} 0 {0}\nmeas tran period trig v(n0) val=0.9 rise=4 targ "
      "v(n0) val=0.9 rise=5",
      delay / 40, 12 * stages * delay);
  CHECK_THAT(delay, WithinRel(standalone(circuit, commands, "period") / (2 * stages), 3e-3));
}

TEST_CASE("measurements are smooth in a parameter") {
  std::vector<Measurement> measurements;
  for (const Measure measure : {VthGm, VthCc, VthSat, Slope, GmMax, RingDelay}) {
    measurements.push_back(measuring(measure, mosfet("n")));
  }
  measurements.back().partner = mosfet("p", DeviceType::Pmos);
  Simulator simulator(vary(library_of(kBsim4Cards), {shift("n", "vth0")}), measurements);
  std::vector<Point> points(25);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = {0.0017 * static_cast<double>(i)};
  const auto responses = simulator.evaluate(points);
  for (std::size_t k = 0; k < measurements.size(); ++k) {
    for (std::size_t i = 1; i + 1 < points.size(); ++i) {
      const double bend = (*responses[i - 1])[k] - 2 * (*responses[i])[k] + (*responses[i + 1])[k];
      INFO("measurement " << k << ", point " << i);
      CHECK(std::abs(bend / simulator.nominal()[k]) < (k == 5 ? 1e-4 : 1e-5));
    }
  }
}

TEST_CASE("a user's netlist is reduced to its closed form") {
  const std::string filter = "v1 in 0 dc 2 ac 1 pulse(0 1 0 1p 1p 1 2)\nr1 in 1 1k\nc1 1 0 1n\n";
  const auto value = [&](const std::string& analysis, const std::string& expression) {
    return simulate("", netlist(filter, analysis, expression));
  };
  CHECK_THAT(value("op", "v(in, 0) + v(1)^2"), WithinRel(6, 1e-9));
  CHECK_THAT(value("dc v1 0 1 0.1", "at(deriv(v(1)^2), 0.45) + last(sweep) + v(1)[2]"), WithinRel(2.1, 1e-8));
  CHECK_THAT(value("dc v1 0 1 0.1", "max(1 - (v(1) - 0.537)^2)"), WithinRel(1, 1e-9));
  CHECK_THAT(value("ac dec 20 1k 10meg", "fall(mag(v(1) / v(in)), sqrt(0.5))"),
             WithinRel(1e6 / (2 * std::numbers::pi), 1e-4));
  CHECK_THAT(value("ac lin 1 1k 1k", "imag(-1 / i(v1)) * 2 * pi * frequency"), WithinRel(-1e9, 1e-8));
  CHECK_THAT(value("tran 5n 5u", "rise(v(1), 0.5)"), WithinRel(1e-6 * std::log(2), 1e-4));
  CHECK_THAT(value("tran 5n 5u", "-integ(i(v1))"), WithinRel(1e-9 * (1 - std::exp(-5)), 1e-4));
  CHECK_THAT(simulate("", netlist("v1 a 0 2\ne1 b 0 poly(1) a 0 1 0 3\n", "op", "v(b)")),
             WithinRel(13, 1e-9));

  CHECK_THROWS_WITH(value("op", "v(inn)"),
                    ContainsSubstring("job.yaml:7") && ContainsSubstring("did you mean 'in'"));
  CHECK_THROWS_WITH(value("dc v1 0 1 0.1", "v(1)"), ContainsSubstring("gives a waveform"));
  CHECK_THROWS_WITH(value("dc v1 0 1 0.1", "rise(v(1), 2)"), ContainsSubstring("there are 0"));
  CHECK_THROWS_WITH(value("op", "gain"), ContainsSubstring("v(gain)"));
  CHECK_THROWS_WITH(value("op; shell touch x", "v(1)"), ContainsSubstring("must be op, dc, ac or tran"));
  CHECK_THROWS_WITH(value("dc `ls` 0 1 0.1", "v(1)"), ContainsSubstring("write `dc SOURCE"));
}

TEST_CASE("a measurement that has no answer says so") {
  const std::string cards = ".model m nmos level=1 vto=4 kp=100u is=0\n.model p pmos level=1 vto=-4\n";
  CHECK_THROWS_WITH(simulate(cards, measuring(VthCc, mosfet("m"))),
                    ContainsSubstring("the current stays below"));
  CHECK_THROWS_WITH(simulate(cards, measuring(VthGm, mosfet("m"))), ContainsSubstring("gm has no peak"));
  CHECK_THROWS_WITH(simulate(kBsim4Cards, measuring(VthGm, mosfet("n", DeviceType::Nmos, 1e-5, 1e-6, 0.3))),
                    ContainsSubstring("gm still rises"));
  CHECK_THROWS_WITH(simulate(cards, measuring(Idsat, mosfet("p"))),
                    ContainsSubstring("job.yaml:3") && ContainsSubstring("of type pmos"));
  CHECK_THROWS_WITH(simulate(cards, measuring(Idsat, mosfet("m", DeviceType::Nmos, 10))),
                    ContainsSubstring("write 10u"));
  CHECK_THROWS_WITH(simulate(cards, measuring(Beta, mosfet("m"))), ContainsSubstring("not for a MOSFET"));
}

TEST_CASE("sensitivities are the derivatives, and measure the curvature") {
  const BatchFunction function = [](const std::vector<Point>& points) {
    std::vector<Response> responses;
    responses.reserve(points.size());
    for (const Point& x : points) {
      responses.push_back(x[1] > 5 ? Response() : Response({3 * x[0] + x[0] * x[0], 2 * x[1]}));
    }
    return responses;
  };
  const Sensitivities found = find_sensitivities(function, {0, 0}, {0.5, 2});
  CHECK(found.derivative[0][0] == Approx(3));
  CHECK(found.derivative[1] == std::vector<double>{0, 2});
  CHECK(found.nonlinearity[0][0] == Approx(1.5 * 1.5 / 4.5));
  CHECK(!found.nonlinearity[1][1]);
  CHECK(find_sensitivities(function, {0, 0}, {0.5, 2}, {.upper = {9, 4}}).nonlinearity[1][1] == 0.0);
  CHECK_THROWS_AS(find_sensitivities(function, {0, 5}, {0.5, 2}), SimulationError);
}
