// Many terms may give the same warning, which is issued once.
#pragma once

#include <set>
#include <string>

#include "../../errors.hpp"

namespace kresample::detail {

using Warnings = std::set<std::string>;

inline WarningHandler gather_in(Warnings& warnings) {
  return [&warnings](const std::string& message) { warnings.insert(message); };
}

template <class Messages>
void issue_warnings(const Messages& messages, const WarningHandler& on_warning) {
  if (!on_warning) return;
  for (const std::string& message : messages) on_warning(message);
}

}  // namespace kresample::detail
