// Faulty data, and the errors on data that a fit did not see.
#include <cmath>

#include "cli/model-compile/compiled.hpp"
#include "extract/bsim4.hpp"

using namespace cornerkit::test;
using namespace cornerkit::extract;

namespace {

/// Square-law currents at three lengths. The middle one, 2 um, conducts `middle` times what the law gives.
std::string square_law_table(double middle) {
  std::string table = "w,l,vgs,vds,id\n";
  for (const double l : {1e-6, 2e-6, 4e-6}) {
    for (const double vgs : {1.5, 2.0, 3.0}) {
      for (const double vds : {0.1, 0.5, 3.0}) {
        const double on = std::min(vds, vgs - 0.7);
        table += fmt::format("1e-5,{},{},{},{}\n", l, vgs, vds,
                             (l == 2e-6 ? middle : 1) * 1e-9 / l * (vgs - 0.7 - on / 2) * on);
      }
    }
  }
  return table;
}

Compiled& compile_shared(Compiled& compiled, const std::string& job) {
  compiled.outcome = run({"model-compile", job, "-j", "1", "-o", "out"}, compiled.dir.path());
  compiled.require_pass();
  compiled.result = cornerkit::app::parse_json(compiled.file("result.json"), "result.json");
  return compiled;
}

double result_at(const Compiled& compiled, const char* pointer) {
  return compiled.result.at(cornerkit::app::Json::json_pointer(pointer)).get<double>();
}

}  // namespace

TEST_CASE("A held-out size does not touch the fit, and max_rms applies to it") {
  Compiled compiled;
  compiled.dir.write("iv.csv", square_law_table(1.25));
  const std::string job =
      "version: 1\ncompile:\n  source: {data: iv.csv}\n  target: {model: level1, tox: 10n}\n";

  // The other two sizes give the law exactly, which is 1 - 1 / 1.25 = 20% under the middle one.
  compiled.compile(job + "  holdout: {l: 2u}\n");
  compiled.require_pass();
  CHECK(compiled.number("rms") < 1e-4);
  CHECK_THAT(result_at(compiled, "/holdout/rms"), WithinAbs(0.2, 1e-4));
  CHECK_THAT(compiled.file("models.lib"), ContainsSubstring("Held-out drain current: RMS error 20.00%"));

  // By default the only inner size is cross-validated, to the same figure, while the card is fitted to all
  // three.
  compiled.compile(job);
  compiled.require_pass();
  CHECK_THAT(result_at(compiled, "/cross_validation/rms"), WithinAbs(0.2, 1e-4));
  CHECK(compiled.number("rms") < 0.12);
  CHECK_THAT(compiled.file("report.html"),
             ContainsSubstring("RMS error at unseen sizes") && ContainsSubstring("Idsat against L"));

  compiled.compile(job + "  holdout: {l: 2u}\n  max_rms: 15%\n");
  CHECK(compiled.outcome.exit_code == 1);
  compiled.compile(job + "  holdout: {l: 3u}\n");
  CHECK_THAT(compiled.outcome.err,
             ContainsSubstring("job.yaml:5: compile.holdout: the source has no such size"));
  compiled.compile(job + "  holdout: iv.csv\n");
  CHECK_THAT(compiled.outcome.err, ContainsSubstring("it leaves no data to fit"));
}

TEST_CASE("The noise of a held-out size does not weigh the rest of its file") {
  Compiled compiled;
  const auto fitted_kp = [&](double noise) {
    std::string table = square_law_table(1);
    table += "1e-5,1e-6,0.75,0.1,2e-6\n";  // The law gives 1.25 uA.
    for (int step = 0; step < 12; ++step)
      table += fmt::format("1e-5,2e-6,{},0.1,{}\n", 0.05 * step, step % 2 == 0 ? noise : -noise);
    compiled.dir.write("iv.csv", table);
    compiled.compile(
        "version: 1\ncompile:\n  source: {data: iv.csv}\n  target: {model: shichman-hodges}\n  holdout: {l: "
        "2u}\n");
    compiled.require_pass();
    return compiled.value("kp");
  };
  CHECK(fitted_kp(1e-6) == fitted_kp(1e-12));
}

TEST_CASE("Neither a weight nor a held-out repeat hides the error at unseen sizes") {
  Compiled compiled;
  compiled.dir.write("iv.csv", square_law_table(1.25));
  compiled.dir.write("again.csv", square_law_table(1.25));
  const std::string job = "version: 1\ncompile:\n  target: {model: level1, tox: 10n}\n";
  compiled.compile(job + "  source: {data: {file: iv.csv, weight: 0.01}}\n  holdout: {l: 2u}\n");
  compiled.require_pass();
  CHECK_THAT(result_at(compiled, "/holdout/rms"), WithinAbs(0.2, 1e-4));

  compiled.compile(job + "  source: {data: iv.csv}\n  holdout: again.csv\n");
  compiled.require_pass();
  CHECK_THAT(result_at(compiled, "/cross_validation/rms"), WithinAbs(0.2, 1e-4));
}

TEST_CASE("A card that the built-in equations do not cover is searched on ngspice") {
  Compiled compiled;
  compiled.dir.write("in.lib",
                     ".model truth nmos level=54 version=4.8.2 vth0=0.5 rdsmod=1 rdw=900 rsw=900\n"
                     ".model card nmos level=54 version=4.8.2 vth0=0.6 rdsmod=1 rdw=900 rsw=900\n");
  compiled.compile(R"(version: 1
models: [{file: in.lib}]
compile:
  source: {model: truth}
  grid: {sizes: {w: 2u, l: 0.2u}, vgs: [0.8, 1.2], vds: [0.1, 1]}
  target: {model: card, fit: [vth0]}
)");
  compiled.require_pass();
  CHECK(compiled.result.at("search") == "ngspice");
  CHECK_THAT(compiled.value("vth0"), WithinRel(0.5, 1e-4));
}

TEST_CASE("Noise, lost contacts and extreme cold do not pass into a card") {
  REQUIRE_SHARED();
  const fs::path cases = shared_dir() / "cases/fitting";
  Compiled compiled;
  // The card behind these data has 77 mV/decade.
  const std::vector<double> id =
      compile_shared(compiled, cases / "noise-floor/job.yaml")
          .in_ngspice({{10e-6, 1e-6, 0.25, 0.1}, {10e-6, 1e-6, 0.35, 0.1}}, "m dut");
  CHECK_THAT(0.1 / std::log10(id[1] / id[0]), WithinRel(0.077, 0.1));

  compile_shared(compiled, cases / "probe-dropout/job.yaml");
  CHECK_THAT(compiled.outcome.err, ContainsSubstring("lines 113, 114, 115"));
  CHECK_THAT(compiled.in_ngspice({{10e-6, 1e-6, 1.8, 1.8}}, "m dut")[0], WithinRel(849e-6, 0.01));

  CHECK(compile_shared(compiled, cases / "cryo-4k/4k.yaml").number("rms") < 0.03);
  CHECK_THAT(compiled.outcome.err, ContainsSubstring("the data are at -269 C"));
}

TEST_CASE("The 3.3 V NMOS is predicted within 6%, by bins that meet") {
  // This is the last third of its sizes. The other two miss 6%, as the benchmark compile_unseen shows.
  REQUIRE_SHARED();
  Compiled compiled;
  compile_shared(compiled, source_dir() / "examples/ihp/nmos-hv.yaml");
  CHECK(result_at(compiled, "/holdout/rms") < 0.06);
  CHECK(result_at(compiled, "/holdout/gds_error") < 0.2);
  compiled.check_in_ngspice("m nch", 100);

  // The bins meet 1.1 nm below the measured 2 um width and 1.2 um length.
  const std::vector<double> id =
      compiled.in_ngspice({{1.995e-6, 1.197e-6, 1.2, 3}, {2.0e-6, 1.2e-6, 1.2, 3}}, "m nch");
  CHECK_THAT(id[0], WithinRel(id[1], 0.003));

  // Ten fingers conduct what ten devices do, though their total width lies in another bin.
  CHECK_THAT(compiled.in_ngspice({{4e-6, 0.5e-6, 3, 3}}, "m nch nf=10")[0],
             WithinRel(10 * compiled.in_ngspice({{0.4e-6, 0.5e-6, 3, 3}}, "m nch")[0], 1e-4));
}

TEST_CASE("Size terms do not run away below the fitted width and length") {
  REQUIRE_SHARED();
  // With loose offsets, and terms that grow on beyond the data, these sizes are 35% and 74% off.
  for (const auto& [smallest, limit] : {std::pair{"{w: 0.15u}", 0.25}, std::pair{"{l: 0.3u}", 0.45}}) {
    Compiled compiled;
    compiled.compile(replaced(read_file(source_dir() / "examples/ihp/nmos-hv.yaml"), "{every: 3}", smallest));
    compiled.require_pass();
    CHECK(result_at(compiled, "/holdout/rms") < limit);
    compiled.check_in_ngspice("m nch", 100);
  }
}

TEST_CASE("Bins follow a trend over sizes, and not the mismatch of one small device") {
  // The threshold has a peak of 80 mV near a length of 0.5 um, which no one card can follow. Each width is
  // alike, but for the device of 0.3/0.5 um, whose threshold is 30 mV higher still.
  const auto typical = [&](double w, double l, double vgs, double vds) {
    const double peak = 0.08 * std::exp(-std::pow(std::log(l / 0.5e-6) / 0.45, 2));
    const IvModel truth =
        bsim4_model({{"toxe", 8e-9}, {"vth0", 0.6 + peak}, {"k3", 0}, {"dvt0", 0}, {"lpe0", 0}, {"u0", 0.04}},
                    {}, Polarity::N);
    const std::vector<IvPoint> point{{w, l, vgs, vds}};
    return truth(point).currents({{}}).at(0).value().at(0);
  };
  std::string table = "w,l,vgs,vds,id\n";
  for (const double w : {0.3e-6, 0.45e-6, 1e-6, 10e-6}) {
    for (const double l : {0.3e-6, 0.38e-6, 0.5e-6, 0.7e-6, 1.2e-6, 5e-6}) {
      const double odd = w == 0.3e-6 && l == 0.5e-6 ? 0.03 : 0;
      for (const double vds : {0.1, 1.0, 2.0}) {
        for (int step = 5; step <= 20; ++step)
          table +=
              fmt::format("{},{},{},{},{}\n", w, l, 0.1 * step, vds, typical(w, l, 0.1 * step - odd, vds));
      }
    }
  }

  Compiled compiled;
  compiled.dir.write("iv.csv", table);
  // How far the library's threshold is above the typical one, from a current just above it.
  const auto shift_at = [&](double w, double l) {
    const double id = compiled.in_ngspice({{w, l, 0.8, 2}}, "m nch")[0];
    return 0.01 * std::log(id / typical(w, l, 0.8, 2)) /
           std::log(typical(w, l, 0.79, 2) / typical(w, l, 0.8, 2));
  };
  const std::string job =
      "version: 1\ncompile:\n  source: {data: iv.csv}\n  target: {model: bsim4, tox: 8n}\n  "
      "cross_validation: "
      "false\n";
  compiled.compile(job);
  compiled.require_pass();
  CHECK_THAT(shift_at(0.3e-6, 0.5e-6), WithinAbs(0, 0.012));
  CHECK_THAT(shift_at(3e-6, 0.5e-6), WithinAbs(0, 0.005));
  CHECK_THAT(shift_at(3e-6, 0.6e-6), WithinAbs(0, 0.01));
  // What was left out is named, in the library too.
  CHECK(result_at(compiled, "/mismatch/0/w") == 0.3e-6);
  CHECK(result_at(compiled, "/mismatch/0/l") == 0.5e-6);
  CHECK_THAT(result_at(compiled, "/mismatch/0/vth0"), WithinAbs(0.03, 0.012));
  CHECK_THAT(compiled.file("models.lib"), ContainsSubstring("RMS at 300n/500n"));

  compiled.compile(job + "  mismatch: false\n");
  compiled.require_pass();
  CHECK(!compiled.result.contains("mismatch"));
  CHECK_THAT(shift_at(0.3e-6, 0.5e-6), WithinAbs(0.03, 0.008));
}

TEST_CASE("SKY130's raw files give the measured slope, and an Ioff below their noise") {
  REQUIRE_SHARED();
  Compiled compiled;
  compiled.compile(read_file(source_dir() / "examples/sky130-measured/nfet.yaml") +
                   "  cross_validation: false\n");
  compiled.require_pass();
  CHECK(compiled.result.at("findings").size() >= 6);

  // The widest, shortest device has most decades above the noise.
  const auto& figures = compiled.result.at("figures");
  const auto wide = std::ranges::find_if(
      figures, [](const auto& one) { return one.at("w") == 25e-6 && one.at("l") == 0.15e-6; });
  REQUIRE(wide != figures.end());
  CHECK_THAT(wide->at("model").at("slope").get<double>(),
             WithinRel(wide->at("data").at("slope").get<double>(), 0.1));
  CHECK(compiled.in_ngspice({{25e-6, 0.15e-6, 0, 1.8}}, "m nch")[0] < 2e-9);
}
