#include "statistics/mismatch_samples.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "spice/text.hpp"
#include "statistics/mismatch_fit.hpp"
#include "statistics/mismatch_models.hpp"

namespace cornerkit::bpv {
namespace {

bool acts_on(const LocalParameter& local, const spice::Device& device, const spice::Library& library) {
  const auto cards = spice::find_cards(library, device.model, device.where);
  return std::ranges::any_of(local.parameter.variation.models, [&](const std::string& model) {
    const auto varied = spice::find_cards(library, model, local.parameter.where);
    return spice::equal_ignoring_case(device_model(model), device.model) ||
           std::ranges::find_first_of(cards, varied) != cards.end();
  });
}

PcmJob with_local_parameters(PcmJob pcm_job, const MismatchJob& job) {
  for (const LocalParameter& local : job.parameters) pcm_job.parameters.push_back(local.parameter);
  return pcm_job;
}

}  // namespace

std::vector<LocalDraw> local_draws(const MismatchJob& job, const PcmJob& pcm_job) {
  std::vector<LocalDraw> draws;
  std::vector<std::string> seen;
  for (const Pcm& pcm : pcm_job.pcms) {
    const spice::Device& device = pcm.measurement.device;
    if (!is_one_device(pcm) || std::ranges::count(seen, device.name) > 0) continue;
    seen.push_back(device.name);
    for (std::size_t j = 0; j < job.parameters.size(); ++j) {
      if (acts_on(job.parameters[j], device, pcm_job.library)) draws.push_back({device, j});
    }
  }
  return draws;
}

MismatchSampler::MismatchSampler(const MismatchJob& job, const Vector& coefficients, const PcmModel& model)
    : draws_(local_draws(job, model.job())),
      shared_(model.parameters().size()),
      model_(with_local_parameters(model.job(), job), model.observer()) {
  model_.confirm_off_nominal();

  // A PCM's value is the mean over its sites, in the samples as in the data that it is compared with.
  for (const auto& [device, j] : draws_) {
    sigmas_.push_back(device_sigma(model.job().library, device, job.parameters[j], coefficients[j]) /
                      std::sqrt(job.sites));
  }

  std::vector<std::string> without;
  for (const Pcm& pcm : model.pcms()) {
    const auto is_its = [&](const LocalDraw& draw) {
      return draw.device.name == pcm.measurement.device.name;
    };
    if (!is_one_device(pcm) || std::ranges::none_of(draws_, is_its)) without.push_back(pcm.name);
  }
  if (without.empty()) return;
  model.observer().warn(
      fmt::format("these PCMs get no mismatch, as each is a ring, a netlist or of a model that has none: {}",
                  spice::join(without, ", ")));
}

void MismatchSampler::extend(MonteCarloBench& bench) {
  bench.local_sigmas = sigmas_;
  bench.simulate = [this](const std::vector<spice::Point>& points) { return simulate(points); };
  bench.failures = [this] { return failures_; };
}

// The model has one value of each local parameter at a time, so it simulates device by device.
std::vector<spice::Response> MismatchSampler::simulate(const std::vector<spice::Point>& points) {
  const std::vector<Pcm>& pcms = model_.pcms();
  std::map<std::string, std::vector<bool>> pcms_by_device;
  for (std::size_t i = 0; i < pcms.size(); ++i) {
    std::vector<bool>& wanted = pcms_by_device[is_one_device(pcms[i]) ? pcms[i].measurement.device.name : ""];
    wanted.resize(pcms.size());
    wanted[i] = true;
  }

  std::vector<spice::Response> responses(points.size(), Vector(pcms.size()));
  failures_.assign(points.size(), {});
  for (const auto& [device, wanted] : pcms_by_device) {
    std::vector<spice::Point> moves;
    for (const spice::Point& point : points) {
      spice::Point& own =
          moves.emplace_back(point.begin(), point.begin() + static_cast<std::ptrdiff_t>(shared_));
      own.resize(model_.parameters().size());
      for (std::size_t d = 0; d < draws_.size(); ++d) {
        if (draws_[d].device.name == device) own[shared_ + draws_[d].parameter] = point[shared_ + d];
      }
    }

    const std::vector<spice::Response> values = model_.evaluate(moves, wanted);
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (responses[k] && !values[k]) {
        responses[k].reset();
        failures_[k] = model_.simulator().failures()[k];
      }
      for (std::size_t i = 0; responses[k] && i < pcms.size(); ++i) {
        if (wanted[i]) (*responses[k])[i] = (*values[k])[i];
      }
    }
  }
  return responses;
}

}  // namespace cornerkit::bpv
