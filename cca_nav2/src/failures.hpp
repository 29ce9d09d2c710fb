#pragma once

#include <string>

// Only Humble has this header. It has no error codes, and does not tell a controller of a cancel or of a drive's end.
#if __has_include("nav2_core/exceptions.hpp")
#define CCA_NAV2_HUMBLE
#include "nav2_core/exceptions.hpp"
#else
#include "nav2_core/controller_exceptions.hpp"
#endif

namespace cca_nav2 {

// Throws what makes Nav2 end FollowPath with the error code of this name.
[[noreturn]] inline void fail(const std::string& code, const std::string& reason) {
  const std::string text = "cca_planner: " + reason;
#ifdef CCA_NAV2_HUMBLE
  throw nav2_core::PlannerException(text + " (" + code + ")");
#else
  if (code == "INVALID_PATH") throw nav2_core::InvalidPath(text);
  if (code == "TF_ERROR") throw nav2_core::ControllerTFError(text);
  if (code == "FAILED_TO_MAKE_PROGRESS") throw nav2_core::FailedToMakeProgress(text);
  if (code == "NO_VALID_CONTROL") throw nav2_core::NoValidControl(text);
  if (code == "CONTROLLER_TIMED_OUT") throw nav2_core::ControllerTimedOut(text);
  throw nav2_core::ControllerException(text);
#endif
}

}  // namespace cca_nav2
