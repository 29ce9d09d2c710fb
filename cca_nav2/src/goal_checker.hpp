#pragma once

#include <memory>
#include <string>

#include "nav2_core/goal_checker.hpp"

namespace cca_nav2 {

// Takes the node's word for it. A pose and a speed cannot tell the start of a lap from its end.
class GoalChecker : public nav2_core::GoalChecker {
 public:
  void initialize(const rclcpp_lifecycle::LifecycleNode::WeakPtr&, const std::string&,
                  const std::shared_ptr<nav2_costmap_2d::Costmap2DROS>) override {}

  // Nav2 calls this with each new path.
  void reset() override { arrived_ = false; }

  bool isGoalReached(const geometry_msgs::msg::Pose&, const geometry_msgs::msg::Pose&,
                     const geometry_msgs::msg::Twist&) override {
    return arrived_;
  }

  // They are the node's parameters.
  bool getTolerances(geometry_msgs::msg::Pose&, geometry_msgs::msg::Twist&) override { return false; }

  void noteArrival() { arrived_ = true; }

 private:
  bool arrived_ = false;
};

}  // namespace cca_nav2
