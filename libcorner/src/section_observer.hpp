// Warnings about several sections of one library.
#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <utility>

#include "spice/observer.hpp"

namespace cornerkit::corner {

/// Passes everything on. A warning that an earlier section drew in the same words is dropped, and any other
/// names its section, since its figures are those of that section.
class SectionObserver : public spice::Observer {
 public:
  explicit SectionObserver(spice::Observer& outer) : outer_(outer) {}

  /// Until the first call the section is the typical one, whose warnings stay as they are.
  void enter(std::string section) { section_ = std::move(section); }

  void warn(const std::string& message) override {
    if (!heard_.insert(message).second) return;
    outer_.warn(section_.empty() ? message : "in section " + section_ + ": " + message);
  }
  void inform(const std::string& message) override { outer_.inform(message); }
  void trace(const std::string& message) override { outer_.trace(message); }
  void begin_stage(const std::string& label, std::size_t total) override { outer_.begin_stage(label, total); }
  void progress(std::size_t done, const std::string& note) override { outer_.progress(done, note); }
  void end_stage() noexcept override { outer_.end_stage(); }

 private:
  spice::Observer& outer_;
  std::string section_;
  std::set<std::string> heard_;
};

}  // namespace cornerkit::corner
