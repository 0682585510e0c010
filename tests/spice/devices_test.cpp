// Pins, multipliers and sizes of devices.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "benches.hpp"
#include "spice/catalog.hpp"

namespace cornerkit::spice {
namespace {

// A transistor that heats itself, with its thermal node inside or on a pin.
const std::string kHeatedCards =
    R"(.model qv npn level=9 is=1e-17 ibei=2e-20 re=20 rcx=30 rci=10 rbx=20 rbi=20 rth=10k cth=1p
.subckt q4 c b e s
q1 c b e s t qv
rt t 0 1e9
.ends
.subckt q5 c b e s t
q1 c b e s t qv
rt t 0 1e9
.ends
.subckt odd c b e s x
q1 c b e s x qv
rt x 0 1e9
.ends
)";

double heated_current(const std::string& model, std::vector<std::string> pins, std::string& warnings) {
  Measurement ic =
      measuring(Measure::Ic, {.name = "q", .model = model, .type = DeviceType::Npn, .pins = std::move(pins)});
  ic.vgs = 0.9;
  ic.vds = 1.2;
  return Simulator(library_of(kHeatedCards), {}, {ic}, heard_in(warnings)).nominal()[0];
}

double current_of_copies(const std::string& inner_line, std::string& warnings) {
  Device two = mosfet("cell", DeviceType::Nmos, 10e-6, 1e-6, 2);
  two.instance = {{"m", "2"}};
  const Library library =
      library_of(".model n nmos level=1 kp=1e-4 vto=0.5\n.subckt cell d g s b w=1u l=1u m=1\n" + inner_line +
                 "\n.ends\n");
  return Simulator(library, {}, {measuring(Measure::Idsat, two)}, heard_in(warnings)).nominal()[0];
}

}  // namespace

TEST_CASE("a thermal pin stays open, and no further pin is tied without a word") {
  const std::string sources = kHeatedCards + "vb b 0 0.9\nvc c 0 1.2\n";
  const double open = standalone(sources + "x1 c b 0 0 t q5", "op", "-i(vc)");
  const double grounded = standalone(sources + "x1 c b 0 0 0 q5", "op", "-i(vc)");
  REQUIRE(open > 1.5 * grounded);
  std::string warnings;

  SECTION("pins that the job states draw no remark") {
    CHECK_THAT(heated_current("q4", {}, warnings), WithinRel(open, 1e-5));
    CHECK_THAT(heated_current("odd", {"c", "b", "e", "s", "open"}, warnings), WithinRel(open, 1e-5));
    CHECK_THAT(heated_current("q5", {"c", "b", "e", "s", "s"}, warnings), WithinRel(grounded, 1e-5));
    CHECK_THAT(warnings, !ContainsSubstring("pins"));
  }
  SECTION("a pin with a thermal name") {
    CHECK_THAT(heated_current("q5", {}, warnings), WithinRel(open, 1e-5));
    CHECK_THAT(warnings,
               ContainsSubstring("'t' is left open") && ContainsSubstring("pins: [c, b, e, s, open]"));
  }
  SECTION("any other") {
    CHECK_THAT(heated_current("odd", {}, warnings), WithinRel(grounded, 1e-5));
    CHECK_THAT(warnings, ContainsSubstring("'x' is tied to the terminal s"));
  }
  SECTION("a terminal cannot be left out") {
    CHECK_THROWS_WITH(heated_current("q5", {"c", "open", "e", "s", "open"}, warnings),
                      ContainsSubstring("no pin is the terminal 'b'"));
  }
}

TEST_CASE("pins whose names spell another order are connected by name, with a word") {
  const auto [declared, inner, stated] = GENERATE(table<std::string, std::string, std::string>(
      {{"g d s b", "d g s b", "g, d, s, b"},
       {"Gate Drain Source", "drain gate source source", "g, d, s"},
       {"bulk s g d", "d g s bulk", "b, s, g, d"},
       {"g d s well tjunc", "d g s well", "g, d, s, b, open"}}));
  const Library library = library_of(fmt::format(
      ".model n nmos level=1 kp=1e-4 vto=0.5\n.subckt cell {} w=1u l=1u\nm1 {} n w={{w}} l={{l}}\n.ends\n",
      declared, inner));
  const Measurement idlin = measuring(Measure::Idlin, mosfet("cell", DeviceType::Nmos, 10e-6, 1e-6, 2));
  std::string warnings;
  CHECK_THAT(Simulator(library, {}, {idlin}, heard_in(warnings)).nominal()[0],
             WithinRel(1e-3 * (2 - 0.5 - 0.025) * 0.05, 1e-6));
  CHECK_THAT(warnings, ContainsSubstring("by its name") && ContainsSubstring("pins: [" + stated + ']'));
}

TEST_CASE("a size that a subcircuit declares and never reads is noticed") {
  const auto warnings_of = [](const std::string& body) {
    std::string warnings;
    const Simulator simulator(
        library_of(".model n nmos level=1 kp=1e-4\n.subckt inner d g s b\nm1 d g s b n w={w} l={l}\n.ends\n"
                   ".subckt cell d g s b w=1u l=1u\n" +
                   body + "\n.ends\n"),
        {}, {measuring(Measure::Idsat, mosfet("cell"))}, heard_in(warnings));
    return warnings;
  };
  CHECK_THAT(warnings_of("m1 d g s b n w=1u l={l}"), ContainsSubstring("declares w but never reads it"));
  CHECK(warnings_of(".param wide={2*w}\nm1 d g s b n w={wide} l='l'").empty());
  CHECK(warnings_of("x1 d g s b inner").empty());
}

TEST_CASE("a body bias that reaches no pin, and a size in the wrong unit, are noticed") {
  const auto warnings_of = [](const std::string& subcircuit, Measure measure) {
    std::string warnings;
    const Simulator simulator(
        library_of(".model n nmos level=1 kp=1e-4 vto=0.5 gamma=0.5\n" + subcircuit + "\n.ends\n"), {},
        {measuring(measure, mosfet("cell"))}, heard_in(warnings));
    return warnings;
  };
  const std::string three_pins = ".subckt cell d g s w=1 l=1\nm1 d g s s n w={w} l={l}";
  CHECK_THAT(warnings_of(three_pins, Measure::BodyEffect), ContainsSubstring("no pin of 'cell' is the body"));
  CHECK(warnings_of(three_pins, Measure::VthGm).empty());
  CHECK(warnings_of(".subckt cell d g s b w=1 l=1\nm1 d g s b n w={w} l={l}", Measure::BodyEffect).empty());
  CHECK_THAT(warnings_of(".subckt cell d g s b w=1 l=1\nm1 d g s b n w={w*1u} l={l*1u}", Measure::Idsat),
             ContainsSubstring("cards.lib:3: m1 is under 1 nm"));
}

TEST_CASE("a level 3 diode that w and l would make another is reported") {
  const std::string card = ".model dj d level=3 js=1e-6 cj=1e-3 xw=1u\n";
  Measurement capacitance = measuring(Measure::Capacitance, mosfet("dj", DeviceType::Diode, 10e-6, 10e-6));
  capacitance.device.instance = {{"m", "2"}};
  std::string warnings;
  CHECK_THAT(Simulator(library_of(card), {}, {capacitance}, heard_in(warnings)).nominal()[0],
             WithinRel(200e-15, 1e-6));

  // ngspice 39 has no xw.
  const double ratio =
      standalone(card + "v1 a 0 0 ac 1\nd1 a 0 dj w=10u l=10u m=2", "ac lin 1 1 1", "-imag(i(v1))/(2*pi)") /
      200e-15;
  if (std::abs(ratio - 1) < 1e-6) {
    CHECK_THAT(warnings, !ContainsSubstring("w= and l="));
  } else {
    CHECK_THAT(warnings, ContainsSubstring(fmt::format("w= and l= instead gets {:.6g} times", ratio)));
  }
}

TEST_CASE("sizes follow the scale that ngspice obeys") {
  const std::string card = ".model n nmos level=1 tox=10n\n";
  const Measurement capacitance = measuring(Measure::Capacitance, mosfet("n"));
  const double unscaled = simulate(card, capacitance);
  const std::string two_lines = ".option scale=1u\n.option scale=1 tnom=27\n" + card;
  CHECK_THAT(simulate(two_lines, capacitance), WithinRel(unscaled, 1e-6));
  CHECK_THAT(standalone(two_lines + "v1 g 0 1.8 ac 1\nm1 0 g 0 0 n w=10 l=0.18", "ac lin 1 1 1",
                        "-imag(i(v1))/(2*pi)"),
             WithinRel(unscaled, 1e-6));
  CHECK_THAT(library_of(two_lines).warnings.at(0), ContainsSubstring("cards.lib:2: left out scale=1"));

  const std::string cell =
      ".subckt cell d g s b w=1 l=1\n.option scale=1u\nm1 d g s b n w={w} l={l}\n.ends\n";
  const Measurement inside = measuring(Measure::Capacitance, mosfet("cell"));
  CHECK_THROWS_WITH(simulate(cell + card, inside), ContainsSubstring("cards.lib:2"));
  CHECK_THAT(simulate(".option scale=1e-6\n" + cell + card, inside), WithinRel(unscaled, 1e-6));
}

TEST_CASE("a subcircuit that ignores m, or uses it otherwise, is noticed") {
  // One device gives 0.5 mA (2 V - 0.5 V)^2.
  std::string warnings;
  CHECK_THAT(current_of_copies("m1 d g s b n w={w} l={l} m={m}", warnings), WithinRel(2 * 1.125e-3, 1e-6));
  CHECK(warnings.empty());

  CHECK_THAT(current_of_copies("m1 d g s b n w={w*m} l={l} m={m}", warnings), WithinRel(4 * 1.125e-3, 1e-6));
  CHECK_THAT(warnings, ContainsSubstring("m=2 multiplies the current of 'cell' by 4"));

  // Later versions of ngspice multiply such a subcircuit themselves.
  const std::string forgetful = "m1 d g s b n w={w} l={l}";
  const double by_ngspice =
      standalone(".model n nmos level=1 kp=1e-4 vto=0.5\n.subckt cell d g s b w=1u l=1u m=1\n" + forgetful +
                     "\n.ends\nv1 d 0 2\nx1 d d 0 0 cell w=10u l=1u m=2",
                 "op", "-i(v1)");
  if (by_ngspice > 2e-3) {
    CHECK_THAT(current_of_copies(forgetful, warnings), WithinRel(2 * 1.125e-3, 1e-6));
  } else {
    CHECK_THROWS_WITH(current_of_copies(forgetful, warnings),
                      ContainsSubstring("job.yaml:3") && ContainsSubstring("ignores m=2"));
  }
}

TEST_CASE("a level 3 diode has its size in a subcircuit too, and on a card that counts in microns") {
  const std::string card = GENERATE("cj=1e-3 cjsw=1e-10", "area=1e12 cj=1e-15 cjsw=1e-16");
  const std::string model = GENERATE("dj", "cell");
  const Library library =
      library_of(".option scale=1u\n.model dj d level=3 " + card +
                 "\n.subckt cell a k area=1 perim=1\nd0 a k dj area={area} pj={perim}\n.ends\n");
  std::string warnings;
  const Simulator simulator(library, {},
                            {measuring(Measure::Capacitance, mosfet(model, DeviceType::Diode, 10e-6, 20e-6))},
                            heard_in(warnings));

  // 200 um2 at 1 fF, and 60 um at 0.1 fF.
  INFO(card << ' ' << model << '\n' << warnings);
  CHECK_THAT(simulator.nominal()[0], WithinRel(206e-15, 1e-6));
  CHECK((warnings.find("undoes `scale`") != std::string::npos) == card.starts_with("area"));
}

TEST_CASE("a current that is lost in rounding is not passed off as a measurement") {
  // One bit of 0.6 V across this resistance is 11 uA. SKY130's continuous diodes are like it.
  const Library library = library_of(".model dj d is=2.75e-13 n=1.3 rs=1e-11\n");
  const Device diode{.name = "d", .model = "dj", .type = DeviceType::Diode};
  CHECK_THROWS_WITH(Simulator(library, {}, {measuring(Measure::DiodeVoltage, diode)}),
                    ContainsSubstring("rounding errors"));

  Measurement forward = measuring(Measure::Ioff, diode);
  forward.voltage = -0.66;
  std::string warnings;
  const Simulator simulator(library, {}, {forward}, heard_in(warnings));
  CHECK_THAT(warnings, ContainsSubstring("rounding errors"));
}

TEST_CASE("a result that rests on rounded currents draws a warning, and no other does") {
  const auto warnings_of = [](const std::string& card, Measure measure, DeviceType type) {
    Device device = mosfet("core", type, 10e-6, 1e-6);
    if (type != DeviceType::Nmos) device.w = device.l = std::nullopt;
    std::string warnings;
    const Simulator simulator(library_of(".model core " + card + '\n'), {}, {measuring(measure, device)},
                              heard_in(warnings));
    return warnings;
  };
  CHECK_THAT(warnings_of("d is=1e-14 rs=1e-14", Measure::Ioff, DeviceType::Diode),
             ContainsSubstring("do not rely on pcm"));
  CHECK_THAT(warnings_of("c cap=1p", Measure::Ioff, DeviceType::Capacitor),
             ContainsSubstring("exactly zero"));
  CHECK_THAT(warnings_of("npn is=1e-16 bf=100 rb=1e-9", Measure::Beta, DeviceType::Npn),
             ContainsSubstring("rounding errors"));

  // Steps of about 0.2 uA are nothing to the current, and everything to its slope.
  const std::string card = "nmos level=1 vto=0.5 kp=1e-4 lambda=0.01 rd=1e-9";
  CHECK_THAT(warnings_of(card, Measure::Gds, DeviceType::Nmos), ContainsSubstring("rounding errors"));
  CHECK(warnings_of(card, Measure::Idsat, DeviceType::Nmos).empty());
  CHECK(warnings_of("r r=0.2", Measure::Resistance, DeviceType::Resistor).empty());
}

TEST_CASE("a size in metres gives the same device whatever scale the library sets") {
  struct Sized {
    const char* card;
    DeviceType type;
    Measure measure;
  };
  const auto fet = [](const char* card) { return Sized{card, DeviceType::Nmos, Measure::Idsat}; };
  for (const auto& [card, type, measure] :
       {fet("nmos level=1 vto=0.5 ld=0.1u"),
        fet("nmos level=2 vto=0.5 ld=0.1u"),
        fet("nmos level=3 vto=0.5 ld=0.1u"),
        fet("nmos level=6 vto=0.5 ld=0.1u"),
        fet("nmos level=9 vto=0.5 ld=0.1u"),
        fet("nmos level=8 version=3.1"),
        fet("nmos level=49 version=3.2.4"),
        fet("nmos level=49 version=3.3.0"),
        fet("nmos level=54 version=4.5"),
        fet("nmos level=54 version=4.6.5"),
        fet("nmos level=54 version=4.7"),
        fet("nmos level=14 version=4.8"),
        fet("nmos level=10"),
        fet("nmos level=55"),
        fet("nmos level=56"),
        fet("nmos level=57"),
        fet("nmos level=68"),
        fet("nmos level=73"),
        Sized{"d cjo=1e-3 cjsw=1e-9", DeviceType::Diode, Measure::Capacitance},
        Sized{"d level=3 cj=1e-3 cjsw=1e-9", DeviceType::Diode, Measure::Capacitance},
        Sized{"r rsh=100 narrow=0.1u", DeviceType::Resistor, Measure::Resistance},
        Sized{"c cj=1e-3 cjsw=1e-9", DeviceType::Capacitor, Measure::Capacitance}}) {
    INFO(card);
    const std::string text = fmt::format(".model core {}\n", card);
    const Measurement measurement = measuring(measure, mosfet("core", type, 20e-6, 5e-6, 1.5));
    double unscaled = 0;
    double scaled = 0;
    CHECK_NOTHROW(unscaled = simulate(text, measurement));
    CHECK_NOTHROW(scaled = simulate(".option scale=1u\n" + text, measurement));
    CHECK(unscaled > 0);
    CHECK_THAT(scaled, WithinRel(unscaled, 1e-6));
  }
}

TEST_CASE("pins in another order are found by their wiring, or by the substrate's name") {
  const Library library = library_of(R"(.model qm npn is=1e-16 bf=100 br=2
.model dm d is=1e-15
.model nm nmos level=1 vto=1 kp=100u
.subckt ebc 1 2 3
q1 3 2 1 qm
.ends
.model qp pnp is=1e-18
.subckt isolated 1 2 3 4
q2 4 1 2 qp
q1 1 2 3 4 qm
.ends
.subckt backwards minus plus
r1 plus x 10
d1 x minus dm
.ends
.subckt clamp vdd pad vss
d1 vss pad dm
d2 vss vdd dm
.ends
.subckt zener 1 2
d1 2 1 dm
d2 1 2 dm
.ends
.subckt gsd 1 2 3
m1 3 1 2 2 nm w=10u l=1u
.ends
.subckt sgd 1 2 3
m1 3 2 1 1 nm w=10u l=1u
.ends
.subckt plate sub top bottom
c1 top bottom 100f
c2 bottom sub 10f
.ends
.subckt tapped 1 2 3
r1 1 x 400
r2 x 3 600
c1 x 2 1f
.ends
)");
  struct Case {
    const char* model;
    DeviceType type;
    Measure measure;
    double value;
    const char* pins;  // Null for the usual order.
  };
  const double idsat = 100e-6 / 2 * 10 * 2 * 2;
  for (const Case& each : {Case{"ebc", DeviceType::Npn, Measure::Beta, 100, "[e, b, c]"},
                           {"isolated", DeviceType::Npn, Measure::Beta, 100, nullptr},
                           {"backwards", DeviceType::Diode, Measure::DiodeVoltage, 0.5957, "[n, p]"},
                           {"clamp", DeviceType::Diode, Measure::DiodeVoltage, 0.5956, "[p, n, p]"},
                           {"zener", DeviceType::Diode, Measure::DiodeVoltage, 0.5956, nullptr},
                           {"gsd", DeviceType::Nmos, Measure::Idsat, idsat, "[g, s, d]"},
                           {"sgd", DeviceType::Nmos, Measure::Idsat, idsat, "[s, g, d]"},
                           {"plate", DeviceType::Capacitor, Measure::Capacitance, 100e-15, "[b, p, n]"},
                           {"tapped", DeviceType::Resistor, Measure::Resistance, 1000, "[p, b, n]"}}) {
    INFO(each.model);
    const Device device{.name = "x", .model = each.model, .type = each.type, .vdd = 3};
    std::string warnings;
    CHECK_THAT(Simulator(library, {}, {measuring(each.measure, device)}, heard_in(warnings)).nominal()[0],
               WithinRel(each.value, 1e-3));
    if (each.pins == nullptr) {
      CHECK_THAT(warnings, !ContainsSubstring("pins"));
    } else {
      CHECK_THAT(warnings, ContainsSubstring(fmt::format("`pins: {}`", each.pins)));
    }
    const Catalog catalog = list_devices(library);
    const auto listed = std::ranges::find_if(
        catalog.devices, [&](const CatalogEntry& entry) { return entry.device.model == each.model; });
    REQUIRE(listed != catalog.devices.end());
    CHECK(listed->device.type == each.type);
    CHECK(listed->device.pins.empty() == (each.pins == nullptr));
  }
}

TEST_CASE("a card that counts in another unit than the device's size is named, and drafted without one") {
  const Library library = library_of(R"(.model whole d is=3e-15 cjo=0.4p
.model density d is=1e-6 cj=1e-3
.model fixed r res=1k
.model sheet r rsh=100
.model old nmos level=1 vto=0.7 kp=100u tox=200
)");
  const auto warnings_of = [&](const char* model, DeviceType type, Measure measure,
                               std::optional<double> size) {
    std::string warnings;
    const Device device{.name = "x", .model = model, .type = type, .w = size, .l = size, .vdd = 3};
    Simulator(library, {}, {measuring(measure, device)}, heard_in(warnings)).nominal();
    return warnings;
  };
  using enum DeviceType;
  CHECK_THAT(warnings_of("whole", Diode, Measure::Capacitance, 100e-6),
             ContainsSubstring("an area of 1e-08"));
  CHECK_THAT(warnings_of("density", Diode, Measure::Capacitance, {}), ContainsSubstring("a diode of 1 m2"));
  CHECK_THAT(warnings_of("fixed", Resistor, Measure::Resistance, 2e-6), ContainsSubstring("change nothing"));
  CHECK_THAT(warnings_of("sheet", Resistor, Measure::Resistance, {}), ContainsSubstring("default size"));
  CHECK_THAT(warnings_of("old", Nmos, Measure::Idsat, 2e-6), ContainsSubstring("write 200e-10"));
  CHECK(warnings_of("whole", Diode, Measure::Capacitance, {}).empty());
  CHECK(warnings_of("density", Diode, Measure::Capacitance, 100e-6).empty());
  CHECK(warnings_of("sheet", Resistor, Measure::Resistance, 2e-6).empty());

  for (const CatalogEntry& entry : list_devices(library).devices)
    CHECK(entry.device.w.has_value() == (entry.device.model != "whole" && entry.device.model != "fixed"));
}

TEST_CASE("a count of devices other than m is named, since the width leaves it out") {
  const auto [line, factor] = GENERATE(table<std::string, int>(
      {{"w={w} m={n}", 3}, {"w={w*n}", 3}, {"w={w/n} m={n}", 1}, {"w={w} ad={w*n*1u}", 1}}));
  Device device = mosfet("cell", DeviceType::Nmos, 10e-6, 1e-6, 2);
  device.instance = {{"n", "3"}};
  const Library library = library_of(
      ".model card nmos level=1 kp=1e-4 vto=1\n.subckt cell d g s b w=1u l=1u n=1\nm1 d g s b card l={l} " +
      line + "\n.ends\n");
  std::string warnings;
  CHECK_THAT(Simulator(library, {}, {measuring(Measure::Idsat, device)}, heard_in(warnings)).nominal()[0],
             WithinRel(factor * 0.5e-3, 1e-6));
  CHECK((warnings.find("n=3 makes 'cell' 3 times as large") != std::string::npos) == (factor == 3));
}

TEST_CASE("a parasitic, or a channel that is listed backwards, does not turn a subcircuit round") {
  using enum DeviceType;
  // The values are those of the usual order.
  const auto [type, measure, pins, body, value, is_doubted] =
      GENERATE(table<DeviceType, Measure, std::string, std::string, double, bool>(
          {{Diode, Measure::DiodeVoltage, "1 2", "l1 1 x 1n\nd1 x 2 df\nd2 2 1 dz", 0.5360, true},
           {Diode, Measure::DiodeVoltage, "1 2", "d1 1 x df\nd2 x 2 df\nd3 2 1 dz", 1.072, true},
           {Diode, Measure::DiodeVoltage, "1 2", "q1 1 1 2 qn\nd2 2 1 dz", 0.6549, true},
           {Nmos, Measure::Idsat, "1 2 3 4", "rd 1 x 2k\nm1 3 2 x 4 nm w=10u l=1u", 1.1514e-3, true},
           {Nmos, Measure::Idsat, "1 2 3", "rd 1 x 2k\nm1 3 2 x 3 nm w=10u l=1u\nd1 3 1 df", 1.1514e-3,
            false},
           {Pnp, Measure::Beta, "1 2 3 4", "vc 1 x 0\nq1 x 2 3 qp\nq2 4 2 3 qs", 45.455, true},
           {Resistor, Measure::Resistance, "1 2 3", "g1 1 2 1 2 1m\nr2 2 3 1g", 1000, true},
           {Resistor, Measure::Resistance, "a well c", "r1 a well 1k\nc1 a c 1f", 1000, false},
           {Capacitor, Measure::Capacitance, "g nwell vss", "c1 g nwell 100f\nc2 nwell vss 10f", 100e-15,
            true}}));
  INFO(body);
  const Library library = library_of(
      ".model df d is=1e-14\n.model dz d is=1e-20 n=2\n.model nm nmos level=1 vto=1 kp=100u\n.model qn npn "
      "is=1e-16 bf=100\n"
      ".model qp pnp is=1e-16 bf=50 br=2\n.model qs pnp is=1e-18 bf=5\n.subckt part " +
      pins + '\n' + body + "\n.ends\n");
  const Device device{.name = "x", .model = "part", .type = type, .vdd = 3};
  std::string warnings;
  CHECK_THAT(Simulator(library, {}, {measuring(measure, device)}, heard_in(warnings)).nominal()[0],
             WithinRel(value, 1e-3));
  CHECK((warnings.find("could also mean") != std::string::npos) == is_doubted);
}

}  // namespace cornerkit::spice
