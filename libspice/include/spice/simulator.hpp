// Measurements as a function of a library's variables, on libngspice in worker processes.
//
// Each device has a bench of its own, which takes the fastest of three paths that suits it:
//   direct   we evaluate the library's expressions and change numbers in a loaded circuit;
//   reduced  ngspice loads, for each point, only the statements that the bench can reach;
//   full     ngspice loads the whole library for each point.
// Points that are the same to a bench are simulated once. A result depends on its point alone, never on
// the worker or on what ran before. Where an analysis changes a circuit, it is loaded again for each one.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "spice/batch.hpp"
#include "spice/measurement.hpp"
#include "spice/ngspice_setup.hpp"
#include "spice/plain_decks.hpp"
#include "spice/variation.hpp"

namespace cornerkit::spice {

struct SimulatorOptions {
  int workers = 1;          ///< Local processes. Under an MPI launcher the other ranks serve instead.
  double time_limit = 120;  ///< Seconds for one bench at one point.
  bool fast_path = true;    ///< False: every bench takes the full path.
  /// Compare the nominal point with a fresh load of the library, and go by the outcome.
  bool check_nominal = true;
  std::function<void(const std::string&)> warn;  ///< Each distinct warning, once.
  NgspiceSetup ngspice;
  /// The final check loads every line of the source, and not only what the benches reach.
  bool check_whole = false;
};

struct SimulatorCounts {
  std::size_t points = 0;
  std::size_t bench_runs = 0;
  std::size_t failed_points = 0;
  std::size_t replaced_workers = 0;
  std::size_t direct_benches = 0;
  std::size_t reduced_benches = 0;
  std::size_t full_benches = 0;
  std::size_t joint_benches = 0;  ///< The direct ones that share circuits in evaluate_samples().
};

/// Checks all that needs no simulation: models, types, sizes, bins, biases. Throws InputError.
void check_measurements(const VariedLibrary& library, const std::vector<Measurement>& measurements);

class Simulator {
 public:
  /// Simulates the nominal point. Throws InputError if ngspice refuses the library, a measurement has no
  /// answer or the nominal is random, and SimulationError if the simulation fails.
  Simulator(VariedLibrary library, const std::vector<Measurement>& measurements,
            SimulatorOptions options = {});
  /// The same for `source` with `variations`. The nominal point must then give what the source's own lines
  /// do; if not, the InputError names the line.
  Simulator(const Library& source, std::vector<Variation> variations,
            const std::vector<Measurement>& measurements, SimulatorOptions options = {});
  ~Simulator();
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  const VariedLibrary& library() const;

  /// The values of all measurements, in order, at library().nominal.
  const std::vector<double>& nominal() const;

  /// The batch function. A point holds one value per variation.
  /// With `wanted`, a flag per measurement, the others are NaN and their benches are not simulated.
  std::vector<Response> evaluate(const std::vector<Point>& points, const std::vector<bool>& wanted = {});
  BatchFunction batch_function();

  /// evaluate() for points that each move most variables, as Monte Carlo samples do. Devices then share their
  /// analyses, which is faster. The values agree with evaluate() to a few microvolts, and not to the last
  /// digit, so take no differences of them.
  std::vector<Response> evaluate_samples(const std::vector<Point>& points);

  /// Why each point of the last batch failed; empty for those that did not.
  const std::vector<std::string>& failures() const;

  /// Loads each section of a written library in a fresh worker and measures it. `text` is the file's
  /// content, and `file_name` the name given to write_library. Throws SimulationError on a failure.
  std::vector<std::vector<double>> measure_sections(const std::string& text, const std::string& file_name,
                                                    const std::vector<std::string>& sections);

  /// Whether evaluate(points) agrees with `fresh`, their values from measure_sections. Benches that do
  /// not agree take the full path from now on, with a warning; what was solved on them must be redone.
  /// Throws InputError if the cause is a line that ngspice reads otherwise than we do.
  bool confirm(const std::vector<Point>& points, const std::vector<std::vector<double>>& fresh);

  /// The same, for points that have no written section.
  bool confirm(const std::vector<Point>& points);

  /// Throws InputError unless `values`, from a written section at the nominal point, are those of the source.
  void require_as_source(const std::vector<double>& values, const std::string& section) const;

  /// Decks for the stand-alone program. `printed` has an entry per measurement.
  PlainDecks plain_decks(const std::vector<PrintedAs>& printed) const;

  SimulatorCounts counts() const;

  /// Whether ngspice said that a card in use states this parameter to no effect.
  bool ignores(const std::string& card_parameter) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace cornerkit::spice
