// OMPL's RRTConnect and its simplification, for a disc among the blocked cells of a grid.
// Reads: columns rows radius, the cells row by row as 0 or 1, then a start and a goal a line.
// Answers each line with the seconds that it took, and the path's length.
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/SimpleSetup.h>
#include <ompl/geometric/planners/rrt/RRTConnect.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <vector>

namespace ob = ompl::base;
namespace og = ompl::geometric;

int main() {
  ompl::msg::setLogLevel(ompl::msg::LOG_NONE);
  ompl::RNG::setSeed(1);
  int columns, rows;
  double radius;
  std::cin >> columns >> rows >> radius;
  std::vector<int> blocked(columns * rows);
  for (int &cell : blocked) std::cin >> cell;

  auto space = std::make_shared<ob::RealVectorStateSpace>();
  space->addDimension(radius, columns - radius);
  space->addDimension(radius, rows - radius);
  og::SimpleSetup setup(space);
  setup.setStateValidityChecker([&](const ob::State *state) {
    const double *y = state->as<ob::RealVectorStateSpace::StateType>()->values;
    for (int r = int(y[1] - radius); r <= std::min(int(y[1] + radius), rows - 1); ++r)
      for (int c = int(y[0] - radius); c <= std::min(int(y[0] + radius), columns - 1); ++c) {
        const double dx = y[0] - std::clamp(y[0], double(c), c + 1.0);
        const double dy = y[1] - std::clamp(y[1], double(r), r + 1.0);
        if (blocked[r * columns + c] && dx * dx + dy * dy <= radius * radius) return false;
      }
    return true;
  });
  setup.getSpaceInformation()->setStateValidityCheckingResolution(radius / space->getMaximumExtent());
  setup.setPlanner(std::make_shared<og::RRTConnect>(setup.getSpaceInformation()));
  setup.setup();

  ob::ScopedState<> start(space), goal(space);
  while (std::cin >> start[0] >> start[1] >> goal[0] >> goal[1]) {
    const auto began = std::chrono::steady_clock::now();
    setup.clear();
    setup.setStartAndGoalStates(start, goal);
    // A condition on the time would start a thread.
    if (setup.solve(ob::plannerNonTerminatingCondition()) != ob::PlannerStatus::EXACT_SOLUTION) return 1;
    setup.simplifySolution();
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    std::cout << took.count() << ' ' << setup.getSolutionPath().length() << std::endl;
  }
}
