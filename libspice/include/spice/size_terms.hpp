// BSIM adds lP/L + wP/W + pP/(LW) to a parameter P. On a bin that sum may be far from P, even in its sign.
#pragma once

#include <string>
#include <vector>

#include "spice/library.hpp"

namespace cornerkit::spice {

/// Those of lP, wP and pP that are not zero on some MOSFET card with P. Scaled with P, they move every size
/// by the same factor, and bins that met still meet.
std::vector<std::string> size_terms_of(const std::string& parameter,
                                       const std::vector<const Statement*>& cards);

}  // namespace cornerkit::spice
