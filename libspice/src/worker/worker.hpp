// What a worker process does with a task.
#pragma once

#include <string>
#include <vector>

#include "worker/tester.hpp"
#include "worker/trial.hpp"

namespace cornerkit::spice {

class Worker {
 public:
  /// Throws Fault if ngspice does not start as `setup` asks.
  Worker(const NgspiceLibrary& library, const NgspiceSetup& setup) : ngspice_(library, setup) {}

  TaskResult run(const Task& task);
  /// Only for a worker that is to run nothing else.
  Trial try_out() { return try_ngspice(ngspice_); }

 private:
  struct Resident {
    std::string text;
    std::vector<std::string> slots;
    double temperature;
    Tester tester;
    std::vector<double> slot_values;  ///< As last altered.
    std::size_t warnings_heard = 0;   ///< By the worker, up to those alterations.
  };

  void load(const Deck& deck, const std::string& params);
  Tester& select(const Deck& deck);
  Outcome test(const Deck& deck, const std::vector<double>& point);
  Outcome climb(const Deck& deck, const std::vector<double>& point, const std::vector<Probe>& probes);
  Outcome attempt(const Deck& deck, const std::vector<double>& point, const std::vector<Probe>& probes,
                  int rung, Reuse reuse);
  Tester& alter(const Deck& deck, const std::vector<double>& point);
  void reload(const Deck& deck, const std::vector<double>& point);
  void discard_circuit();

  Ngspice ngspice_;
  std::vector<Resident> residents_;  ///< The newest first, as ngspice numbers its circuits.
  std::optional<std::size_t> current_;
  bool has_visitor_ = false;  ///< The current circuit is not a resident.
};

}  // namespace cornerkit::spice
