// A job's PCMs as a function of its parameter moves.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "spice/pcm_job.hpp"
#include "spice/sensitivity.hpp"
#include "spice/writer.hpp"

namespace cornerkit::spice {

class PcmModel {
 public:
  /// Starts the workers, simulates the nominal point and checks it against a load of the source's own lines.
  /// Its warnings, and the simulator's, go to `observer`, which must outlive it.
  PcmModel(PcmJob job, Observer& observer);

  Observer& observer() const { return observer_; }
  const PcmJob& job() const { return job_; }
  const std::vector<Pcm>& pcms() const { return job_.pcms; }
  const std::vector<Parameter>& parameters() const { return job_.parameters; }
  /// For failures(), counts() and library(), whose symbols are in the order of parameters().
  const Simulator& simulator() const { return *simulator_; }

  /// The PCMs at no move.
  const std::vector<double>& nominal() const { return nominal_; }

  /// The PCMs, each in its own unit and sign, for each vector of moves.
  /// With `wanted`, a flag per PCM, the others are NaN and their benches are not simulated.
  std::vector<Response> evaluate(const std::vector<Point>& moves, const std::vector<bool>& wanted = {});

  /// The same for Monte Carlo samples; see Simulator::evaluate_samples.
  std::vector<Response> evaluate_samples(const std::vector<Point>& moves);

  /// evaluate() on the scale of Pcm::to_linear: the batch function for the solvers.
  BatchFunction linear_function(const std::vector<bool>& wanted = {});

  /// Each parameter's sigma. For one that has none, the move that changes its most sensitive PCM by about a
  /// per cent.
  const Point& typical_moves();

  /// Derivatives of linear_function() by the moves, at `origin` (by default no move).
  Sensitivities sensitivities(const Point& origin = {}, bool with_nonlinearity = true);

  /// The section that puts the library at `moves`. Warns of a process variable outside its valid range.
  Section section(const std::string& name, const Point& moves) const;

  /// The text of a library that is to be saved as `file_name`.
  std::string library_text(const std::vector<Section>& sections, const std::string& file_name,
                           const std::vector<std::string>& comments = {}) const;

  /// Decks with which the stand-alone program prints each PCM in its own unit and sign.
  PlainDecks plain_decks() const;

  struct Verification {
    std::vector<std::vector<double>> values;  ///< [section][PCM], from the written text alone.
    /// False: the fast path was wrong at one of the points and has been dropped. Solve again.
    bool fast_path_agrees = true;
  };
  /// Loads each named section of `text`, read back from the written file, in a fresh worker, and
  /// compares it with evaluate() at the matching entry of `moves`. Throws InputError if `tt` has no move
  /// and yet differs from the source.
  Verification verify(const std::string& text, const std::string& file_name,
                      const std::vector<std::string>& sections, const std::vector<Point>& moves);

  /// Whether the fast path agrees with a fresh load of the library at `moves`; as in verify().
  bool confirm(const std::vector<Point>& moves);

  /// The same at one point where every parameter has moved. A fast path can be right at the nominal alone, as
  /// on the edge of two bins that meet there.
  void confirm_off_nominal();

  /// A `scale` parameter, with no sigma, for each other continuous and non-zero parameter that the cards of
  /// the job's devices state. Append them to a copy of job() to learn which would help.
  std::vector<Parameter> other_card_parameters() const;

 private:
  std::vector<Point> to_library_points(const std::vector<Point>& moves) const;
  void to_pcm_units(std::vector<double>& values) const;
  std::vector<Response> in_pcm_units(std::vector<Response> responses) const;

  PcmJob job_;
  Observer& observer_;
  std::unique_ptr<Simulator> simulator_;
  std::vector<double> nominal_;
  Point typical_moves_;
  mutable bool has_warned_of_randomness_ = false;
};

}  // namespace cornerkit::spice
