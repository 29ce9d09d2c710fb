// Nav2's side of the relay. cca_planner/ros/planner/nav2/relay.py is the other, and describes the messages.

#include "nav2_core/controller.hpp"

#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>

#include "diagnostic_msgs/msg/diagnostic_status.hpp"
#include "failures.hpp"
#include "goal_checker.hpp"
#include "pluginlib/class_list_macros.hpp"

namespace cca_nav2 {
namespace {

using diagnostic_msgs::msg::DiagnosticStatus;
using Fields = std::map<std::string, std::string>;

constexpr double kNever = -std::numeric_limits<double>::infinity();

// Unlike std::stod and std::to_string, these two ignore the locale. What is no number reads as 0.
double toNumber(const std::string& text) {
  double value = 0.0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

std::string toText(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, value).ptr};
}

template <typename T>
T parameter(rclcpp_lifecycle::LifecycleNode& node, const std::string& name, const T& fallback) {
  if (!node.has_parameter(name)) node.declare_parameter(name, rclcpp::ParameterValue(fallback));
  return node.get_parameter(name).get_value<T>();
}

}  // namespace

class Controller : public nav2_core::Controller {
 public:
  void configure(const rclcpp_lifecycle::LifecycleNode::WeakPtr& parent, std::string name,
                 std::shared_ptr<tf2_ros::Buffer>, std::shared_ptr<nav2_costmap_2d::Costmap2DROS>) override {
    const auto node = parent.lock();
    clock_ = node->get_clock();
    logger_ = node->get_logger();
    timeout_ = parameter(*node, name + ".timeout", 0.2);
    patience_ = parameter(*node, name + ".patience", 2.0);
    if (!(0.0 < timeout_ && timeout_ <= patience_)) {
      throw std::invalid_argument(name + ".timeout must be above 0, and at most " + name + ".patience");
    }
    const auto topics = parameter<std::string>(*node, name + ".node", "cca_planner") + "/nav2/";
    // Latched, for a node that starts late. It drives a path only while pulses name it.
    paths_ = node->create_publisher<nav_msgs::msg::Path>(topics + "path", rclcpp::QoS(1).transient_local());
    pulses_ = node->create_publisher<DiagnosticStatus>(topics + "pulse", 1);
    answers_ = node->create_subscription<DiagnosticStatus>(
        topics + "answer", 1, [this](DiagnosticStatus::ConstSharedPtr message) { hear(*message); });
  }

  void cleanup() override {
    answers_.reset();
    pulses_.reset();
    paths_.reset();
  }

  void activate() override {
    paths_->on_activate();
    pulses_->on_activate();
  }

  void deactivate() override {
    endDrive();
    paths_->on_deactivate();
    pulses_->on_deactivate();
  }

  void setPlan(const nav_msgs::msg::Path& path) override {
    const std::lock_guard lock(mutex_);
    const auto now = clock_->now();
    if (std::abs(now.seconds() - asked_at_) > timeout_) {
      answer_.clear();
      answered_at_ = now.seconds();
    }
    // The stamp names the path, so no two may share one, even while a simulated clock stands.
    path_stamp_ = now.nanoseconds() + ++paths_sent_ % 1000;
    wish_ = "drive";
    auto stamped = path;
    stamped.header.stamp = rclcpp::Time(path_stamp_);
    paths_->publish(stamped);
  }

  geometry_msgs::msg::TwistStamped computeVelocityCommands(const geometry_msgs::msg::PoseStamped&,
                                                           const geometry_msgs::msg::Twist&,
                                                           nav2_core::GoalChecker* goal_checker) override {
    const std::lock_guard lock(mutex_);
    asked_at_ = clock_->now().seconds();
    pulse();
    const double silence = std::abs(asked_at_ - answered_at_);
    if (silence > patience_) {
      fail("CONTROLLER_TIMED_OUT", std::string("no answer on ") + answers_->get_topic_name() +
                                       ": is planner_node running, with nav2.role set to controller?");
    }
    const auto ending = this->ending();
    if (auto* ours = dynamic_cast<GoalChecker*>(goal_checker); !ours) {
      RCLCPP_WARN_ONCE(logger_, "Use cca_nav2::GoalChecker: others end a lap at its start, or a drive at speed");
    } else if (ending == "ARRIVED") {
      ours->noteArrival();
    }
    if (!ending.empty() && ending != "ARRIVED" && wish_ == "drive") fail(ending, answer_["reason"]);

    // Until the node has read a new path, its commands for the last one still hold.
    geometry_msgs::msg::TwistStamped command;
    if (silence <= timeout_) {
      command.twist.linear.x = toNumber(answer_["speed"]);
      command.twist.angular.z = toNumber(answer_["yaw_rate"]);
    }
    return command;
  }

  void setSpeedLimit(const double& limit, const bool& percentage) override {
    const std::lock_guard lock(mutex_);
    speed_limit_ = limit;
    percentage_ = percentage;
  }

#ifndef CCA_NAV2_HUMBLE
  // Nav2 goes on relaying until this is true, so the car stops along its plan.
  bool cancel() override {
    const std::lock_guard lock(mutex_);
    wish_ = "stop";
    return !ending().empty();
  }

  void reset() override { endDrive(); }
#endif

 private:
  void hear(const DiagnosticStatus& message) {
    const std::lock_guard lock(mutex_);
    answer_.clear();
    for (const auto& field : message.values) answer_[field.key] = field.value;
    answered_at_ = clock_->now().seconds();
  }

  // Empty until the node has finished with the present path and the car stands.
  std::string ending() { return answer_["path"] == std::to_string(path_stamp_) ? answer_["ending"] : ""; }

  void endDrive() {
    const std::lock_guard lock(mutex_);
    asked_at_ = kNever;
    wish_ = "end";
    if (pulses_->is_activated()) pulse();
  }

  void pulse() {
    const Fields fields{{"path", std::to_string(path_stamp_)},
                        {"wish", wish_},
                        {"speed_limit", toText(speed_limit_)},
                        {"percentage", percentage_ ? "true" : "false"}};
    DiagnosticStatus message;
    for (const auto& [key, value] : fields) message.values.emplace_back().set__key(key).set__value(value);
    pulses_->publish(message);
  }

  rclcpp::Clock::SharedPtr clock_;
  rclcpp::Logger logger_ = rclcpp::get_logger("cca_nav2");
  rclcpp_lifecycle::LifecyclePublisher<nav_msgs::msg::Path>::SharedPtr paths_;
  rclcpp_lifecycle::LifecyclePublisher<DiagnosticStatus>::SharedPtr pulses_;
  rclcpp::Subscription<DiagnosticStatus>::SharedPtr answers_;
  // Seconds without an answer after which the car is stopped, and after which the drive fails.
  double timeout_ = 0.0, patience_ = 0.0;

  // Answers and speed limits come on another thread than the control loop's.
  std::mutex mutex_;
  Fields answer_;
  double asked_at_ = kNever, answered_at_ = kNever;
  std::int64_t path_stamp_ = 0, paths_sent_ = 0;
  std::string wish_ = "end";
  double speed_limit_ = 0.0;
  bool percentage_ = false;
};

}  // namespace cca_nav2

PLUGINLIB_EXPORT_CLASS(cca_nav2::Controller, nav2_core::Controller)
PLUGINLIB_EXPORT_CLASS(cca_nav2::GoalChecker, nav2_core::GoalChecker)
