// Expands a bench and the library models that it uses into a netlist of plain numbers.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "netlist/bins.hpp"
#include "netlist/frame.hpp"
#include "spice/variation.hpp"

namespace cornerkit::spice {

struct FlatCircuit {
  /// False if only ngspice can evaluate some part; `text`, `slots` and `slot_values` are then incomplete.
  bool complete = true;
  std::string text;  ///< At the nominal point.
  /// For each number that depends on the point, the start of the ngspice command that changes it.
  std::vector<std::string> slots;
  std::vector<Value> slot_values;
  Evaluation evaluation;
  /// The cards and bins in use, if all are known.
  std::optional<std::set<const Statement*>> cards{std::in_place};
  std::vector<OtherBin> other_bins;
  /// The values on lines where it matters to ngspice which is the first expression. A number in the place of
  /// one would change the line's meaning, so they cannot be traced.
  std::set<const std::string*> read_by_place;
  std::set<std::string> warnings;  ///< Of lines that ngspice is known to misread.
  bool random = false;
  /// False if ngspice may make instances of subcircuits, or give them values, that were not followed here.
  bool knows_instances = true;
  /// Its field-effect transistors, and the Verilog-A devices and controlled sources that may act as such.
  std::size_t channels = 0;
  /// A subcircuit touches a `.global` node, through which two devices in one circuit would affect each other.
  bool reaches_global_node = false;
  bool numbers_devices = false;  ///< They are named `m7`, and not by their paths.
};

/// `top` is the scope of library.library. Throws InputError for an unknown model or a size that is outside
/// every bin, at the line of the bench that leads there. `rule` replaces the library's own rule for bins.
FlatCircuit flatten(const VariedLibrary& library, const Scope& top, const std::vector<Statement>& bench,
                    const std::set<std::string>& forced_zero = {}, const std::optional<BinRule>& rule = {});

/// For a circuit whose faults no user reads. ngspice alters a device faster if its name is short.
FlatCircuit flatten_with_numbered_devices(const VariedLibrary& library, const Scope& top,
                                          const std::vector<Statement>& bench);

/// Our value of each field of the library and the bench that flatten() evaluates, after those that it depends
/// on. A field is known by the address of its text; other addresses may occur, and must not be read.
/// A field that has no one value in all the benches is left out. With an empty `point`, `top` may be
/// the scope of the source from which `library` was varied.
std::vector<std::pair<const std::string*, double>> trace_values(
    const VariedLibrary& library, const Scope& top, const std::vector<const std::vector<Statement>*>& benches,
    const Point& point);

/// `text` without the padding that flatten() gives the names of cards.
std::string without_name_padding(std::string text);

}  // namespace cornerkit::spice
