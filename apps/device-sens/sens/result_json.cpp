// The result.json of device-sens.
#include <vector>

#include "device/variability.hpp"
#include "sens/structure.hpp"
#include "sens/views.hpp"

namespace cornerkit::app {
namespace {

/// {"id": ..., "y21": {"re": ..., "im": ...}}
Json values_json(const device::Quantities& quantities, const std::vector<double>& values) {
  Json result = Json::object();
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    Json& entry = result[quantities[i].name];
    (quantities[i].part.empty() ? entry : entry[quantities[i].part]) = values[i];
  }
  return result;
}

Json bias_json(const device::DeviceModel& model, const device::Bias& bias) {
  Json result = Json::object();
  for (const device::BiasKey& key : model.bias_keys) result[key.name] = bias[key.contact];
  return result;
}

void add_point(Json& result, const device::Analysis& analysis, const device::OperatingPoint& point) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  result["bias"] = bias_json(plan.model, plan.biases[point.bias]);
  result["frequency"] = point.frequency;
  result["nominal"] = values_json(quantities, point.nominal);
  for (std::size_t i = 0, next = 0; next < point.mesh_errors.size(); ++i) {
    if (quantities[i].part != "im") result["mesh_error"][quantities[i].name] = point.mesh_errors[next++];
  }
  if (point.frequency) result["harmonic_balance"] = values_json(quantities, point.harmonic_balance);
  Json& sensitivity = result["sensitivity"] = Json::object();
  for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
    sensitivity[plan.parameters[p].nominal.name] = values_json(quantities, point.slopes[p]);
  }
  Json& doubtful = result["doubtful_sensitivity"] = Json::object();
  for (const device::DoubtfulSlope& doubt : point.doubtful_slopes) {
    const device::NamedValue& value = plan.parameters[doubt.parameter].nominal;
    doubtful[value.name][quantities[doubt.contact].name] =
        doubt.staggered * point.nominal[doubt.contact] / value.value;
  }
  Json& variability = result["variability"];
  variability["sigma"] = values_json(quantities, device::standard_deviations(point.covariance()));
  variability["from_parameters"] =
      values_json(quantities, device::standard_deviations(point.from_parameters));
  variability["from_dopants"] = values_json(quantities, device::standard_deviations(point.from_dopants));
  for (const device::Quantity& quantity : quantities.all()) variability["names"].push_back(quantity.key());
  variability["correlation"] = device::correlation(point.covariance());
}

Json verification_json(const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  const device::Verification& verification = *analysis.verification;
  const device::NamedValue& swept = plan.parameters[plan.sweep->parameter].nominal;
  Json result = Json::object({{"parameter", swept.name}, {"tolerance", plan.tolerance}});
  for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
    result["central_differences"][plan.parameters[p].nominal.name] =
        values_json(quantities, verification.differences[p]);
    result["errors"][plan.parameters[p].nominal.name] = values_json(quantities, verification.errors[p]);
  }
  for (std::size_t k = 0; k < plan.sweep->changes.size(); ++k) {
    const double change = plan.sweep->changes[k];
    const std::vector<double> linear = analysis.predicted_values(change);
    result["steps"].push_back(
        Json::object({{"change", change},
                      {"value", swept.value + change},
                      {"linear", values_json(quantities, linear)},
                      {"harmonic_balance", values_json(quantities, verification.harmonic_balance[k])},
                      {"small_signal", values_json(quantities, verification.small_signal[k])}}));
  }
  return result;
}

Json threshold_json(const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Threshold& nominal = analysis.thresholds.front();
  Json result = Json::object({{"vth", nominal.voltage},
                              {"current", plan.threshold->current * nominal.width / nominal.length},
                              {"vds", plan.threshold->bias[plan.model.fet->drain]},
                              {"sigma", nominal.sigma},
                              {"from_parameters", nominal.from_parameters},
                              {"from_dopants", nominal.from_dopants},
                              {"mismatch_coefficient", nominal.mismatch_coefficient()},
                              {"sensitivity", Json::object()}});
  for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
    const std::string& name = plan.parameters[p].nominal.name;
    result["sensitivity"][name] = nominal.slopes[p];
    if (!analysis.verification) continue;
    result["central_differences"][name] = nominal.differences[p];
    result["errors"][name] = nominal.errors[p];
  }
  for (const device::Threshold& size : analysis.thresholds) {
    result["sizes"].push_back(Json::object({{"w", size.width},
                                            {"l", size.length},
                                            {"vth", size.voltage},
                                            {"from_dopants", size.from_dopants},
                                            {"mismatch_coefficient", size.mismatch_coefficient()}}));
  }
  return result;
}

}  // namespace

void write_device_json(Json& result, const device::Analysis& analysis) {
  const device::Plan& plan = analysis.plan;
  const device::Quantities& quantities = analysis.quantities;
  Json& structure = result["structure"] = Json::object({{"kind", kind_name(plan.model.kind)},
                                                        {"material", material_name(plan.model.material)},
                                                        {"contacts", plan.model.contacts}});
  for (const int port : plan.ports) structure["ports"].push_back(plan.model.contacts[port]);
  for (const device::NamedValue& value : plan.model.values) structure["values"][value.name] = value.value;
  const device::Material material = plan.model.structure().material;
  structure["intrinsic_density"] = material.intrinsic_density();
  structure["physics"] = Json::object({{"doping_mobility", material.doping_mobility},
                                       {"field_mobility", material.field_mobility},
                                       {"recombination", material.recombination},
                                       {"surface_mobility", material.surface_mobility},
                                       {"bandgap_narrowing", material.bandgap_narrowing},
                                       {"auger", material.auger}});

  Json& mesh = result["mesh"] = Json::object(
      {{"nx", analysis.mesh.nx()}, {"ny", analysis.mesh.ny()}, {"nodes", analysis.mesh.nodes()}});
  for (const device::MeshChange& moved : analysis.mesh_changes)
    mesh["change_when_coarser"][quantities[moved.quantity].name] = moved.change;
  mesh["tolerance"] = plan.model.structure().mesh.tolerance;
  Json& errors = mesh["errors"] = Json::array();
  for (const device::Check& check : analysis.mesh_errors) {
    errors.push_back(Json::object(
        {{"quantity", check.name}, {"error", check.worst}, {"limit", check.limit}, {"where", check.where}}));
  }

  Json& parameters = result["parameters"] = Json::object();
  for (const auto& [value, sigma] : plan.parameters) {
    parameters[value.name] = Json::object({{"value", value.value}, {"unit", value.unit}, {"sigma", sigma}});
  }
  add_point(result, analysis, analysis.first());
  result["checks"] =
      Json::object({{"imbalance", analysis.worst(&device::OperatingPoint::imbalance).imbalance},
                    {"harmonic_balance",
                     analysis.worst(&device::OperatingPoint::harmonic_difference).harmonic_difference}});
  if (plan.threshold) result["threshold"] = threshold_json(analysis);
  if (analysis.verification) result["verify"] = verification_json(analysis);
  Json& points = result["points"];
  for (const device::OperatingPoint& point : analysis.points)
    add_point(points.emplace_back(Json::object()), analysis, point);
}

}  // namespace cornerkit::app
