// What a MOSFET's junction current cannot follow, whatever its parameters. Nothing is left out for it.
#pragma once

#include <vector>

#include "extract/screening.hpp"

namespace cornerkit::extract {

/// The traces must have their floors. Other quantities than junction currents are passed over.
std::vector<Finding> doubt_junction_currents(const std::vector<Trace>& traces, Polarity polarity);

}  // namespace cornerkit::extract
