<!--
  For a car. It keeps its path for as long as that is clear, since each new one may change gear somewhere else.
  It neither spins nor backs up blindly: the controller does its own manoeuvring.
-->
<root BTCPP_format="4" main_tree_to_execute="DriveToPose">
  <BehaviorTree ID="DriveToPose">
    <RecoveryNode name="TryAgain" number_of_retries="8">
      <Sequence>
        <Script code="has_path := false"/>
        <PipelineSequence name="PlanAndDrive">
          <RateController hz="1.0">
            <IfThenElse>
              <Fallback name="NeedsFirstPath">
                <GlobalUpdatedGoal/>
                <ScriptCondition code="has_path == false"/>
              </Fallback>
              <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"
                                 error_code_id="{compute_path_error_code}" _onSuccess="has_path := true"/>
              <Fallback name="KeepPath">
                <IsPathValid path="{path}"/>
                <!-- Someone may close every way for a moment. Halting the car then could leave it in their way. -->
                <ForceSuccess>
                  <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/>
                </ForceSuccess>
              </Fallback>
            </IfThenElse>
          </RateController>
          <FollowPath path="{path}" controller_id="FollowPath" goal_checker_id="goal_checker"
                      progress_checker_id="progress_checker" error_code_id="{follow_path_error_code}"/>
        </PipelineSequence>
      </Sequence>
      <ReactiveFallback name="UntilNewGoal">
        <GoalUpdated/>
        <RoundRobin>
          <Wait name="LetPeoplePass" wait_duration="2.0"/>
          <Sequence name="ForgetObstacles">
            <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
            <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            <Wait wait_duration="1.0"/>
          </Sequence>
        </RoundRobin>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
