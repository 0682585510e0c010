// Warnings about several sections of one library.
#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "spice/observer.hpp"

namespace cornerkit::corner {

/// Passes everything on. A warning that another section drew in the same words is dropped, and any other
/// names its section, since its figures are those of that section.
class SectionObserver : public spice::Observer {
 public:
  explicit SectionObserver(spice::Observer& outer) : outer_(outer) {}
  /// For a section that is simulated side by side with the typical one.
  SectionObserver(SectionObserver& typical, std::string section)
      : outer_(typical.outer_), section_(std::move(section)), heard_(typical.heard_) {}

  /// Until the first call the section is the typical one, whose warnings stay as they are.
  void enter(std::string section) { section_ = std::move(section); }

  void warn(const std::string& message) override {
    if (!heard_->insert(message).second) return;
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
  std::shared_ptr<std::set<std::string>> heard_ = std::make_shared<std::set<std::string>>();
};

}  // namespace cornerkit::corner
