// Models whose instances each draw their own local moves.
#pragma once

#include <string>
#include <vector>

#include "bpv/statistics_job.hpp"
#include "statistics/spice_names.hpp"

namespace cornerkit::bpv {

/// The switches of a section with mismatch.
constexpr const char* kMismatchSwitch = "ck_mismatch";
constexpr const char* kSigmaScale = "ck_sigma_scale";
constexpr const char* kNetlistScale = "ck_netlist_scale";
constexpr const char* kNormalDraw = "agauss(0,1,1)";

/// For the comment of each section that draws.
constexpr const char* kSeedingNote =
    "In ngspice, set a switch after the .lib line. Each load or `reset` draws anew. To repeat a run, give\n"
    "`setseed 5` once before the loop: `.option seed` would give the same sample at every reset.";

/// The model of the devices that a parameter's `model` moves, in lower case: SUBCIRCUIT for SUBCIRCUIT:CARD.
std::string device_model(const std::string& model);

/// The subcircuit that draws for `model`: the model itself if it is one, or else its wrapper.
std::string host_name(const spice::Library& library, const std::string& model);

/// Whether `subcircuit` has a parameter of that name.
bool declares(const spice::Statement& subcircuit, const std::string& name);

/// The `.param` within each host that is the standard normal draw of `local`.
std::string local_draw_name(const LocalParameter& local);

/// Adds NAME_mm for the bare cards, and refuses models that cannot carry mismatch.
void add_mismatch_hosts(const MismatchJob& job, spice::Library& library);

/// Warns of hosts that have the foundry's mismatch too, or whose mismatch cannot follow `m`.
void warn_of_mismatch_hosts(const MismatchJob& job, const spice::Library& library, Observer& observer);

/// How many of the device stand in parallel, and so average their local moves.
double parallel_devices(const spice::Library& library, const spice::Device& device,
                        const LocalParameter& local);

/// Turns mismatch on in `section`: gives it models that draw, with their switches and comments. They are made
/// from its own models if it has any, and else from the job's. `draw` is evaluated once per instance and
/// parameter.
void add_mismatch(spice::Section& section, const MismatchJob& job, const Vector& coefficients,
                  const PcmJob& pcm_job, const std::string& draw = kNormalDraw);

}  // namespace cornerkit::bpv
