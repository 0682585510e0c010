// Doubts about measured data: each file's noise, lost contacts, and devices that disagree with the others.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "extract/iv_data.hpp"
#include "spice/observer.hpp"

namespace cornerkit::extract {

struct Finding {
  enum class Kind {
    LostContact,       ///< Readings that fall away in the middle of a sweep.
    Repeat,            ///< A file that disagrees with others at the same size and biases.
    Gain,              ///< A device that conducts several times more or less than its size allows.
    NoChannel,         ///< Inversion in a gate capacitor that has no source or drain.
    SeriesResistance,  ///< A resistance that limits the forward current of a MOSFET's junction.
    UnlikeJunctions,   ///< A junction that leaks more than its size allows beside another.
  };

  Kind kind = Kind::LostContact;
  std::string file;
  std::size_t left_out = 0;  ///< Zero where the data do not tell which side is wrong.
  std::string message;
};

/// As result.json has it, such as "lost_contact".
std::string name_of(Finding::Kind kind);

/// Sets each point's noise, leaves out what is found faulty, and warns of each finding. `data` may lack files
/// and lines.
std::vector<Finding> screen_points(IvData& data, spice::Observer& observer);

/// Sets each trace's noise and floors, and leaves out what no model's terminals can show. A `current_floor`
/// above zero takes the place of the floor that follows from the noise. Throws InputError.
std::vector<Finding> screen_traces(std::vector<Trace>& traces, Polarity polarity, double current_floor,
                                   spice::Observer& observer);

/// The RMS of the readings where the transistor is off, if they scatter; else 0. The points are of one file.
double estimate_noise(const std::vector<IvPoint>& points);

/// The same for any currents in the order of their sweeps, where they scatter by about their own size.
double estimate_noise(const std::vector<double>& currents);

}  // namespace cornerkit::extract
