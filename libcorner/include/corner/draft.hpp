// A first job for a library and, if there is one, its table of limits. docs/draft.md gives the rules.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "spice/catalog.hpp"
#include "spice/pcm_job.hpp"
#include "spice/row_words.hpp"

namespace cornerkit::corner {

using spice::SpecRow;

struct DraftJob {
  std::filesystem::path file;
  std::vector<std::string> sections;  ///< Empty: the one whose name means typical, if the file has sections.
  std::vector<SpecRow> rows;
  spice::FileReader read = spice::read_plain_file;
  spice::SimulatorOptions simulator;
};

/// Phrases such as "vdd from the name", for what neither the library nor the table states.
using Guesses = std::vector<std::string>;

struct DraftSource {
  spice::LibrarySource source;
  Guesses guesses;
};

struct DraftDevice {
  spice::Device device;
  Guesses guesses;
  std::string fault;  ///< For a model that is left out: why it could not be simulated, if it was tried.
};

struct DraftPcm {
  spice::Measurement measurement;  ///< With the names of the PCM and its device.
  std::optional<std::size_t> row;
  std::string unit;               ///< Of `nominal`: the row's, if it has one.
  std::optional<double> nominal;  ///< With the sign of the row's limits. Empty if it cannot be simulated.
  bool is_outside = false;        ///< Whether that nominal misses the row's limits.
  bool is_screen = false;         ///< It has one limit, which is likely no edge of the process.
  Guesses guesses;
};

struct UnmatchedRow {
  std::size_t row = 0;
  std::string cause;
};

struct Draft {
  std::vector<DraftSource> sources;
  std::vector<std::string> other_sections;  ///< Those whose names also mean typical.
  spice::ZeroedParams zeroed;
  double temperature = 27;
  bool temperature_is_stated = false;  ///< By some row.

  std::vector<DraftDevice> devices;
  std::vector<DraftDevice> other_devices;  ///< The models that no PCM measures.
  std::vector<std::string> other_models;   ///< Those that make no device of a known type.
  std::vector<DraftPcm> pcms;
  std::vector<UnmatchedRow> unmatched;
  std::string simulation_fault;             ///< The first cause for which a PCM has no nominal.
  std::vector<std::string> unread_columns;  ///< Those of numbers whose headers name no size or condition.
};

/// Matches each row to a measure by its words, and to a model by simulating those that could be meant.
/// Without rows, each device gets its usual PCMs. Throws InputError if the library cannot be read or has no
/// device.
Draft draft_job(const DraftJob& job, spice::Observer& observer);

}  // namespace cornerkit::corner
