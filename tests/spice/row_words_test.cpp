#include "spice/row_words.hpp"

#include <random>

#include "spice/text.hpp"
#include "support/catch.hpp"

namespace cornerkit::spice {

TEST_CASE("a row's words give its measure, type, size and biases", "[draft]") {
  const RowMeaning idsat =
      read_row_words({"Idsat ( | Vds | = | Vgs | = 3.3V)", {"PCH (PE2)", "W/L = 10/0.28"}});
  CHECK(idsat.measure == Measure::Idsat);
  CHECK(idsat.types == std::vector{DeviceType::Pmos});
  CHECK(idsat.w == 10e-6);
  CHECK(idsat.l == 0.28e-6);
  CHECK(idsat.vgs == 3.3);
  CHECK(idsat.vds == 3.3);

  const RowMeaning threshold =
      read_row_words({"VTN013", {"W=150nm L=0,13um", "Id = 100 nA, Vds=50mV, 85 \u00b0C"}});
  CHECK(threshold.measure == Measure::VthCc);
  CHECK(threshold.types == std::vector{DeviceType::Nmos});
  CHECK(threshold.w == 150e-9);
  CHECK(threshold.l == 0.13e-6);
  CHECK(threshold.current == 100e-9);
  CHECK(threshold.vds == 0.05);
  CHECK(threshold.temperature == 85);

  CHECK(read_row_words({"Subthreshold slope", {"L/W = 0.5/20"}}).w == 20e-6);
  CHECK(read_row_words({"Subthreshold slope"}).measure == Measure::Slope);
  CHECK(read_row_words({"hFE", {"VPNP"}}).types == std::vector{DeviceType::Pnp});
  CHECK(read_row_words({"n_gm_long"}).is_long);
  CHECK_FALSE(read_row_words({"Vt", {"Field transistor"}}).measure);
  CHECK_FALSE(read_row_words({"BVDSS", {"NCH"}}).measure);
}

TEST_CASE("a row's conditions are read as stated, or named as unread", "[draft]") {
  const auto threshold = [](const char* label) { return read_row_words({"Vt", {label}}); };
  CHECK(threshold("Id=0.1uA*W/L, Vds=0.1V").current_basis == CurrentBasis::Square);
  CHECK(threshold("Id = -100 nA x (W/L)").current == 100e-9);
  CHECK(threshold("Id = -100 nA x (W/L)").current_basis == CurrentBasis::Square);
  CHECK(threshold("Id = 1 uA W/L = 10/1").current_basis == CurrentBasis::Device);
  CHECK(threshold("Id = 1 uA/um").current_basis == CurrentBasis::MicrometreOfWidth);
  CHECK(threshold("Id = 100 pA").current == 100e-12);
  CHECK(threshold("Vds = 1.8 V").measure == Measure::VthSat);
  CHECK(threshold("W/L = 10/1, Vds = Vgs = 0.1 V, T = -40").unread.empty());

  CHECK(threshold("L = 1.0E+01").l == 10e-6);
  CHECK(threshold("85 \u2103").temperature == 85);
  CHECK(threshold("T = -40").temperature == -40);
  CHECK_THAT(threshold("Temp=300 K").temperature.value(), WithinAbs(26.85, 1e-9));
  CHECK(read_row_words({"IDSAT_N_125C"}).temperature == 125);
  CHECK(read_row_words({"IDSAT_N_m40C"}).temperature == -40);
  CHECK(read_row_words({"IDSAT_N_HOT"}).unread == std::vector<std::string>{"hot"});

  const RowMeaning formulas = read_row_words({"Ids", {"Vgs=Vt+0.2, Vds=0.5*Vdd, f=1MHz"}});
  CHECK_FALSE(formulas.vgs);
  CHECK_FALSE(formulas.vds);
  CHECK(formulas.unread == std::vector<std::string>{"vgs=vt+0.2", "vds=0.5*vdd", "f=1mhz"});

  CHECK_FALSE(read_row_words({.name = "Vt", .cells = {{"Id", "3 "}}}).current);
  CHECK(read_row_words({.name = "Vt", .cells = {{"Id", "0,5 uA"}}}).current == 0.5e-6);

  CHECK_FALSE(read_row_words({"NMOS gate leakage"}).measure);
  CHECK(read_row_words({"NMOS gate leakage"}).types.empty());
  CHECK_FALSE(read_row_words({"N+ contact resistance"}).measure);
}

TEST_CASE("any row gives sizes and biases that are magnitudes", "[draft]") {
  const std::vector<std::string> parts{"vt", "idsat", "w", "l", "vds", "=",      "/",   "x",
                                       "-",  ".",     ",", "1", "0.5", "e",      "e-",  "u",
                                       "m",  " ",     "c", "|", "(",   "\u00b5", "\xc2"};
  std::mt19937 random(3);
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text;
    for (auto n = random() % 12; n > 0; --n) text += parts[random() % parts.size()];
    const RowMeaning meaning = read_row_words({"vt", {text}});
    INFO(text);
    REQUIRE(meaning.w.value_or(0) + meaning.l.value_or(0) + meaning.vds.value_or(0) >= 0);
  }
}

TEST_CASE("a row's conditions are compared with those of the PCM, its defaults included") {
  const Device device{.type = DeviceType::Pmos, .w = 10e-6, .l = 0.5e-6, .vdd = 5, .instance = {{"m", "2"}}};
  const auto differences = [&](Measure measure, const char* label) {
    return join(other_conditions({"test", {label}}, {.measure = measure, .device = device}), "; ");
  };
  CHECK(differences(Measure::Idsat, "10/0.5, Vgs = Vds = -5 V, T = 300 K").empty());
  CHECK(differences(Measure::Idsat, "W/L = 20/0.5").empty());
  CHECK(differences(Measure::VthCc, "Id = 0.1 uA * W/L, Vds = 50 mV, Vg = 2 V").empty());
  CHECK(differences(Measure::Idsat, "10/10 at 125 C") == "125 C against 27; l=10u against 500n");
  CHECK(differences(Measure::Idsat, "Vgs = Vds = -3 V") == "vgs=3 against 5; vds=3 against 5");
  CHECK(differences(Measure::VthCc, "Id = 1 uA, Vbs = 1 V") == "vsb=1 against 0; current=1u against 2u");
}

}  // namespace cornerkit::spice
