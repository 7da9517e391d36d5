#include "core/graph/estimator.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <random>

#include "core/graph/batch_optimizer.h"
#include "core/graph/factors.h"
#include "core/graph/ordering.h"

namespace driftless {
namespace {

const Eigen::Matrix3d kPoseNoise = Eigen::Vector3d(1e-3, 2e-3, 1e-5).asDiagonal();
const Eigen::Matrix2d kPointNoise = Eigen::Vector2d(4e-3, 1e-3).asDiagonal();

// A random walk with closures and landmarks, whose measurements scatter about the truth.
class RandomProblem {
 public:
  RandomProblem(int seed, double noise) : random_(seed), noise_(noise) {
    poses_.push_back(graph.AddVariable(VariableKind::kPose, Eigen::Vector3d::Zero()));
    truth_.emplace_back();
    graph.AddFactor(MakePosePrior(poses_[0], {{}, kPoseNoise}));
    systematic_ = graph.AddVariable(VariableKind::kPlain, SystematicVector::Zero());
    graph.AddFactor(MakeUnitPrior(systematic_, kSystematicCount));
  }

  void Grow() {
    const Pose2 step{1, 0, 0.4 * normal_(random_)};
    const Motion motion = Motion::FromStep(step, LidarDrift());
    truth_.push_back(truth_.back() * step);
    const Pose2 guess = AsPose(graph.value(poses_.back())) * step;
    poses_.push_back(graph.AddVariable(VariableKind::kPose, guess.vector()));
    graph.AddFactor(MakeMotionFactor(poses_.end()[-2], poses_.back(), systematic_, motion));

    const size_t other = random_() % (poses_.size() - 1);
    if (random_() % 3 == 0) {
      const Eigen::Vector3d error = kPoseNoise.cwiseSqrt() * Draw<3>();
      const Pose2 seen =
          Pose2::FromVector((truth_[other].inverse() * truth_.back()).vector() + error);
      closures.push_back(graph.AddFactor(
          MakeRelativePoseFactor(poses_[other], poses_.back(), {seen, kPoseNoise})));
    } else if (random_() % 2 == 0) {
      const Eigen::Vector2d arm(2, 1);
      const VariableId point = graph.AddVariable(VariableKind::kPoint, guess * arm);
      graph.AddFactor(MakePointObservation(poses_.back(), point, {arm, kPointNoise}));
      const Eigen::Vector2d seen = truth_[other].inverse() * (truth_.back() * arm);
      graph.AddFactor(MakePointObservation(
          poses_[other], point, {seen + kPointNoise.cwiseSqrt() * Draw<2>(), kPointNoise}));
    }
  }

  std::vector<VariableId> variables() const {
    std::vector<VariableId> all(graph.variable_count());
    for (size_t i = 0; i < all.size(); ++i) all[i] = static_cast<VariableId>(i);
    return all;
  }

  Graph graph;
  std::vector<FactorId> closures;

 private:
  template <int N>
  Eigen::Matrix<double, N, 1> Draw() {
    return Eigen::Matrix<double, N, 1>::NullaryExpr([&] { return noise_ * normal_(random_); });
  }

  std::mt19937 random_;
  std::normal_distribution<double> normal_;
  double noise_;
  std::vector<VariableId> poses_;
  std::vector<Pose2> truth_;
  VariableId systematic_{};
};

// Each variable's first row in the whole state, and then the size of that.
std::vector<int> FirstRows(const Graph& graph) {
  std::vector<int> offsets = {0};
  for (size_t i = 0; i < graph.variable_count(); ++i) {
    offsets.push_back(offsets.back() + graph.value(static_cast<VariableId>(i)).size());
  }
  return offsets;
}

std::vector<int> RowsOf(const Graph& graph, std::span<const VariableId> variables) {
  const std::vector<int> offsets = FirstRows(graph);
  std::vector<int> rows;
  for (const VariableId id : variables) {
    for (int row = offsets[Index(id)]; row < offsets[Index(id) + 1]; ++row) rows.push_back(row);
  }
  return rows;
}

// The inverse of J'J, assembled densely.
Eigen::MatrixXd TextbookCovariance(const Graph& graph) {
  const std::vector<int> offsets = FirstRows(graph);
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(offsets.back(), offsets.back());
  for (size_t i = 0; i < graph.factor_count(); ++i) {
    const auto& factor = graph.factor(static_cast<FactorId>(i));
    if (!factor) continue;
    Value residual;
    Jacobian jacobian;
    graph.Evaluate(*factor, residual, jacobian);
    Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(factor->rows(), offsets.back());
    int column = 0;
    for (const VariableId id : factor->variables()) {
      const int size = graph.value(id).size();
      rows.middleCols(offsets[Index(id)], size) = jacobian.middleCols(column, size);
      column += size;
    }
    normal += rows.transpose() * rows;
  }
  return normal.llt().solve(Eigen::MatrixXd::Identity(offsets.back(), offsets.back()));
}

double LargestGap(const Graph& a, const Graph& b) {
  double gap = 0;
  for (size_t i = 0; i < a.variable_count(); ++i) {
    const auto id = static_cast<VariableId>(i);
    if (a.variable(id).kind != VariableKind::kPlain)
      gap = std::max(gap, (a.value(id) - b.value(id)).norm());
  }
  return gap;
}

TEST(SparseEstimatorTest, TracksTheBatchSolutionThroughAdditionsAndRemovals) {
  for (int seed = 0; seed < 10; ++seed) {
    RandomProblem problem(seed, 0.5);
    const auto estimator = MakeSparseEstimator(&problem.graph);
    for (int i = 0; i < 60; ++i) {
      problem.Grow();
      if (i % 17 == 16 && !problem.closures.empty())
        problem.graph.RemoveFactor(problem.closures[i / 17 % problem.closures.size()]);
      estimator->Update();
    }
    Graph batch = problem.graph;
    OptimizeBatch(batch, 50);
    EXPECT_LT(LargestGap(problem.graph, batch), 0.005) << seed;
    const Eigen::MatrixXd expected = TextbookCovariance(batch);
    EXPECT_LT((estimator->Covariance(problem.variables()) - expected).norm(),
              0.02 * expected.norm())
        << seed;
  }
}

TEST(SparseEstimatorTest, ConvergesOnTheBatchSolutionAndNamesItsOutlier) {
  for (int seed = 0; seed < 10; ++seed) {
    RandomProblem problem(seed, 1);
    Graph& graph = problem.graph;
    const auto estimator = MakeSparseEstimator(&graph);
    for (int i = 0; i < 60; ++i) {
      problem.Grow();
      estimator->Update();
    }
    // Beside a closure, two that agree with it and one that is half a metre off.
    const Factor::Variables ends = graph.factor(problem.closures.back())->variables();
    const Pose2 seen = AsPose(graph.value(ends[0])).inverse() * AsPose(graph.value(ends[1]));
    FactorId wrong{};
    for (const double error : {0.0, 0.0, 0.5}) {
      wrong = graph.AddFactor(
          MakeRelativePoseFactor(ends[0], ends[1], {seen * Pose2{error, 0, 0}, kPoseNoise}));
    }
    EXPECT_EQ(estimator->Converge().outliers, std::vector{wrong}) << seed;
    Graph batch = graph;
    OptimizeBatch(batch, 50);
    EXPECT_LT(LargestGap(graph, batch), 1e-3) << seed;
  }
}

TEST(SparseEstimatorTest, ConvergesWhereGaussNewtonOvershoots) {
  // Newton's steps on an arctangent grow without end from beyond 1.4.
  struct Arctangent : Factor {
    explicit Arctangent(VariableId id) : Factor(FactorKind::kLinear, {id}, 1, false) {}
    void Evaluate(std::span<const Value> at, Value& residual, Jacobian& jacobian) const override {
      residual[0] = std::atan(at[0][0]);
      jacobian(0, 0) = 1 / (1 + at[0][0] * at[0][0]);
    }
  };
  Graph graph;
  const VariableId id = graph.AddVariable(VariableKind::kPlain, Value::Constant(1, 2));
  graph.AddFactor(std::make_shared<Arctangent>(id));
  MakeSparseEstimator(&graph)->Converge();
  EXPECT_NEAR(graph.value(id)[0], 0, 1e-4);
}

TEST(SparseEstimatorTest, AgreesWithTheDenseFilterInMeanAndCovariance) {
  for (int seed = 0; seed < 10; ++seed) {
    RandomProblem sparse_problem(seed, 0.3);
    RandomProblem dense_problem(seed, 0.3);
    const auto sparse = MakeSparseEstimator(&sparse_problem.graph);
    const auto dense = MakeDenseEkf(&dense_problem.graph);
    for (int i = 0; i < 50; ++i) {
      for (RandomProblem* problem : {&sparse_problem, &dense_problem}) {
        problem->Grow();
        if (i == 30) problem->graph.RemoveFactor(problem->closures.front());
      }
      sparse->Update();
      dense->Update();
    }
    EXPECT_LT(LargestGap(sparse_problem.graph, dense_problem.graph), 0.003) << seed;
    const Eigen::MatrixXd expected = dense->Covariance(dense_problem.variables());
    EXPECT_LT((sparse->Covariance(sparse_problem.variables()) - expected).norm(),
              0.01 * expected.norm())
        << seed;
  }
}

TEST(SparseEstimatorTest, GivesAnyFewVariablesTheirTextbookCovariance) {
  for (int seed = 0; seed < 4; ++seed) {
    RandomProblem problem(seed, 0);
    const auto estimator = MakeSparseEstimator(&problem.graph);
    // One at a time, and then as many at once as a fleet brings.
    for (const int count : {1, 1, 5, 90, 1, 30}) {
      for (int i = 0; i < count; ++i) problem.Grow();
      estimator->Update();
      const std::vector<VariableId> all = problem.variables();
      const Eigen::MatrixXd whole = TextbookCovariance(problem.graph);

      std::mt19937 random(seed);
      for (int trial = 0; trial < 40; ++trial) {
        std::vector<VariableId> chosen;
        for (int i = 0; i <= trial % 5; ++i) chosen.push_back(all[random() % all.size()]);
        const std::vector<int> rows = RowsOf(problem.graph, chosen);
        const Eigen::MatrixXd expected = whole(rows, rows);
        ASSERT_LT((estimator->Covariance(chosen) - expected).norm(), 1e-6 * expected.norm());
      }
    }
  }
}

TEST(SparseEstimatorTest, GivesTheSameCovarianceThroughLargeCliquesAsFromTheirInverse) {
  // So many random closures leave cliques of well over a hundred rows.
  RandomProblem problem(/*seed=*/1, 0);
  const auto estimator = MakeSparseEstimator(&problem.graph);
  for (int i = 0; i < 400; ++i) problem.Grow();
  estimator->Update();
  // These also take old points out of the large cliques.
  for (int i = 0; i < 10; ++i) {
    problem.Grow();
    estimator->Update();
  }
  const Eigen::MatrixXd whole = TextbookCovariance(problem.graph);
  const std::vector<VariableId> all = problem.variables();
  // The first queries walk to the root, and later ones find inverting worth its cost.
  for (size_t a = 0; a < all.size(); a += 5) {
    const std::array chosen = {all[a], all[(7 * a + 3) % all.size()]};
    const std::vector<int> rows = RowsOf(problem.graph, chosen);
    const Eigen::MatrixXd expected = whole(rows, rows);
    ASSERT_LT((estimator->Covariance(chosen) - expected).norm(), 1e-6 * expected.norm()) << a;
  }
}

TEST(SparseEstimatorTest, KeepsTheShapeOfAChainThatIsShiftedMoreOftenThanItCanBeLinearised) {
  // Each step moves the whole of a winding chain by a metre, and gives it one more link.
  const Pose2 link{1, 0, 0.02};
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  std::vector<VariableId> poses = {graph.AddVariable(VariableKind::kPose, Eigen::Vector3d::Zero())};
  std::optional<FactorId> prior;
  Pose2 first_from_last;
  for (int i = 0; i < 600; ++i) {
    const Pose2 guess = AsPose(graph.value(poses.back())) * link;
    poses.push_back(graph.AddVariable(VariableKind::kPose, guess.vector()));
    graph.AddFactor(MakeRelativePoseFactor(poses.end()[-2], poses.back(), {link, kPoseNoise}));
    first_from_last = first_from_last * link;
    if (prior) graph.RemoveFactor(*prior);
    const Pose2 first{1.0 * i, 0, i % 2 * 0.002};
    prior = graph.AddFactor(MakePosePrior(poses.front(), {first, kPoseNoise}));
    estimator->Update();
    estimator->CatchUp(poses.back());
    ASSERT_LT(Difference(AsPose(graph.value(poses.back())), first * first_from_last).norm(), 0.002)
        << i;
  }
}

TEST(SparseEstimatorTest, CatchesUpAValueThatALargeGraphHasLeftBehind) {
  // A chain that is held at one end and then pulled at the other stretches evenly.
  constexpr int kLinks = 4000;
  const Eigen::Matrix3d firm = 1e-10 * Eigen::Matrix3d::Identity();
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  std::vector<VariableId> poses;
  for (int i = 0; i <= kLinks; ++i) {
    poses.push_back(graph.AddVariable(VariableKind::kPose, Eigen::Vector3d(i, 0, 0)));
    if (i > 0)
      graph.AddFactor(MakeRelativePoseFactor(poses[i - 1], poses[i], {{1, 0, 0}, kPoseNoise}));
  }
  graph.AddFactor(MakePosePrior(poses.front(), {{}, firm}));
  estimator->Update();
  constexpr double kStretch = 0.08;
  graph.AddFactor(MakePosePrior(poses.back(), {{kLinks + kStretch, 0, 0}, firm}));
  estimator->Update();

  const auto error = [&](int i) {
    return std::abs(graph.value(poses[i])[0] - i - kStretch * i / kLinks);
  };
  double worst = 0;
  for (int i = 0; i <= kLinks; ++i) worst = std::max(worst, error(i));
  EXPECT_GT(worst, 0.01);
  for (int i = 0; i <= kLinks; ++i) {
    estimator->CatchUp(poses[i]);
    ASSERT_LT(error(i), 0.003) << i;
  }
}

// A ring of `count` poses whose odometry turns too little, by `shortfall` radians in all.
std::vector<VariableId> OpenRing(Graph& graph, int count, double shortfall) {
  std::vector<VariableId> poses = {graph.AddVariable(VariableKind::kPose, Eigen::Vector3d::Zero())};
  graph.AddFactor(MakePosePrior(poses[0], {}));
  const Pose2 step{1, 0, (2 * kPi - shortfall) / count};
  for (int i = 0; i < count; ++i) {
    poses.push_back(graph.AddVariable(VariableKind::kPose,
                                      (AsPose(graph.value(poses.back())) * step).vector()));
    graph.AddFactor(MakeRelativePoseFactor(poses[i], poses[i + 1],
                                           {step, Eigen::Vector3d(1e-4, 1e-4, 1e-3).asDiagonal()}));
  }
  return poses;
}

TEST(SparseEstimatorTest, ClosesALoopWhoseHeadingHasDriftedByTwoRadians) {
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  const std::vector<VariableId> poses = OpenRing(graph, 400, 2);
  estimator->Update();
  graph.AddFactor(MakeRelativePoseFactor(poses.front(), poses.back(), {{}, kPoseNoise}));
  EXPECT_TRUE(estimator->Update().outliers.empty());
  EXPECT_LT(graph.value(poses.back()).head<2>().norm(), 0.01);
  EXPECT_NEAR(graph.value(poses[200]).head<2>().norm(), 400 / kPi, 0.1);
}

TEST(SparseEstimatorTest, NamesAClosureThatTheOthersContradict) {
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  const std::vector<VariableId> poses = OpenRing(graph, 40, 0);
  for (int i = 0; i < 3; ++i)
    graph.AddFactor(MakeRelativePoseFactor(poses.front(), poses.back(), {{}, kPoseNoise}));
  estimator->Update();
  const FactorId wrong =
      graph.AddFactor(MakeRelativePoseFactor(poses.front(), poses.back(), {{1, 0, 0}, kPoseNoise}));
  EXPECT_EQ(estimator->Update().outliers, std::vector{wrong});
  EXPECT_LT(graph.value(poses.back()).head<2>().norm(), 0.01);
}

TEST(SparseEstimatorTest, GivesAnUndeterminedVariableAWideCovariance) {
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  const VariableId point = graph.AddVariable(VariableKind::kPoint, Eigen::Vector2d(3, 4));
  estimator->Update();
  EXPECT_EQ(graph.value(point), Eigen::Vector2d(3, 4));
  EXPECT_GT(estimator->Covariance({&point, 1})(0, 0), 1e6);
}

TEST(SparseEstimatorTest, RollsBackAnUpdateThatIsNotFiniteAndNamesItsCause) {
  RandomProblem problem(1, 1);
  const auto estimator = MakeSparseEstimator(&problem.graph);
  for (int i = 0; i < 50; ++i) problem.Grow();
  estimator->Converge();
  const std::vector<VariableId> variables = problem.variables();
  std::vector<Value> before;
  before.reserve(variables.size());
  for (const VariableId id : variables) before.push_back(problem.graph.value(id));

  const FactorId wrong = problem.graph.AddFactor(
      MakePosePrior(variables[0], {{NAN, 0, 0}, kPoseNoise}, /*robust=*/true));
  EXPECT_EQ(estimator->Update().set_aside, std::vector{wrong});
  for (const VariableId id : variables)
    EXPECT_LT((problem.graph.value(id) - before[Index(id)]).norm(), 1e-3);
  EXPECT_TRUE(estimator->Covariance(variables).allFinite());
}

TEST(SparseEstimatorTest, ALongChainThatIsPulledPastItsLengthStaysNearItsEvidence) {
  for (int seed = 0; seed < 5; ++seed) {
    Graph graph;
    const auto estimator = MakeSparseEstimator(&graph);
    const VariableId systematic = graph.AddVariable(VariableKind::kPlain, SystematicVector::Zero());
    graph.AddFactor(MakeUnitPrior(systematic, kSystematicCount));
    VariableId last = graph.AddVariable(VariableKind::kPose, Eigen::Vector3d::Zero());
    graph.AddFactor(MakePosePrior(last, {{}, kPoseNoise}));
    for (int i = 0; i < 300; ++i) {
      const Pose2 step{4, 0, 0.002 * seed};
      const VariableId next =
          graph.AddVariable(VariableKind::kPose, (AsPose(graph.value(last)) * step).vector());
      graph.AddFactor(MakeMotionFactor(std::exchange(last, next), next, systematic,
                                       Motion::FromStep(step, WheelDrift())));
    }
    estimator->Update();
    graph.AddFactor(
        MakePosePrior(last, {{-2000, 1500, 0}, Eigen::Matrix3d::Identity()}, /*robust=*/true));
    for (int update = 0; update < 5; ++update) estimator->Update();
    for (size_t i = 0; i < graph.variable_count(); ++i)
      ASSERT_LT(graph.value(static_cast<VariableId>(i)).head<2>().norm(), 4000) << seed;
  }
}

TEST(SparseEstimatorTest, ATautChainThatHardlyResistsTurningSettlesWithoutARescue) {
  constexpr int kLinks = 200;
  constexpr double kFixSigma = 1;
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  std::vector<VariableId> chain = {graph.AddVariable(VariableKind::kPose, Eigen::Vector3d::Zero())};
  graph.AddFactor(MakePosePrior(chain.back(), {{}, kPoseNoise}));
  const VariableId systematic = graph.AddVariable(VariableKind::kPlain, SystematicVector::Zero());
  graph.AddFactor(MakeUnitPrior(systematic, kSystematicCount));
  Motion link{.start_from_end = {1, 0, 0.004}};
  link.covariance.diagonal() << 0.01, 0.01, 0.002;
  while (chain.size() <= kLinks) {
    const VariableId last = chain.back();
    chain.push_back(graph.AddVariable(VariableKind::kPose,
                                      (AsPose(graph.value(last)) * link.start_from_end).vector()));
    graph.AddFactor(MakeMotionFactor(last, chain.back(), systematic, link));
  }
  estimator->Update();

  // Each pull would leave Gauss-Newton leaping, and a graph can pay for few rescues.
  const Eigen::Vector2d direction = graph.value(chain.back()).head<2>().normalized();
  for (int pull = 0; pull < 8; ++pull) {
    const Eigen::Vector2d place = (kLinks + 2) * Rotation(0.1 * pull) * direction;
    const FactorId fix = graph.AddFactor(MakePosePrior(
        chain.back(), {{place.x(), place.y(), 0},
                       Eigen::Vector3d(kFixSigma, kFixSigma, 10).cwiseAbs2().asDiagonal()}));
    for (int update = 0; update < 3; ++update) estimator->Update();
    const Eigen::Vector2d middle = graph.value(chain[kLinks / 2]).head<2>();
    Graph converged = graph;
    OptimizeBatch(converged, 500);
    EXPECT_LT((converged.value(chain[kLinks / 2]).head<2>() - middle).norm(), kFixSigma) << pull;
    graph.RemoveFactor(fix);
  }
}

TEST(SparseEstimatorTest, HoldsAFixedVariableAndFreesItAgain) {
  Graph graph;
  const auto estimator = MakeSparseEstimator(&graph);
  const VariableId point = graph.AddVariable(VariableKind::kPoint, Eigen::Vector2d(0, 0));
  graph.AddFactor(MakePointPrior(point, {{0, 0}, kPointNoise}));
  graph.SetFixed(point, true);
  graph.AddFactor(MakePointPrior(point, {{2, 0}, kPointNoise}));
  estimator->Update();
  EXPECT_EQ(graph.value(point)[0], 0);
  graph.SetFixed(point, false);
  estimator->Update();
  EXPECT_NEAR(graph.value(point)[0], 1, 1e-9);
}

TEST(OrderingTest, GivesAChainATreeOfLogarithmicDepth) {
  constexpr int kLength = 4096;
  VertexSets links;
  for (int i = 1; i < kLength; ++i) {
    links.Begin();
    links.Add(i - 1);
    links.Add(i);
  }
  auto [frontals, separators] = OrderForElimination(links, std::vector<bool>(kLength));
  std::vector<int> height(kLength, 1);
  for (int step = 0; step < frontals.size(); ++step) {
    EXPECT_LE(separators[step].size(), 2U);
    for (const int above : separators[step]) {
      for (const int vertex : frontals[step])
        height[above] = std::max(height[above], height[vertex] + 1);
    }
  }
  EXPECT_LE(std::ranges::max(height), 24);
}

TEST(FactorTest, JacobiansMatchFiniteDifferences) {
  Graph graph;
  const VariableId a = graph.AddVariable(VariableKind::kPose, Eigen::Vector3d(1, -2, 0.7));
  const VariableId b = graph.AddVariable(VariableKind::kPose, Eigen::Vector3d(4, 3, -2.1));
  const VariableId point = graph.AddVariable(VariableKind::kPoint, Eigen::Vector2d(-5, 6));
  const VariableId u = graph.AddVariable(VariableKind::kPlain, Eigen::Vector4d(0.1, -0.5, 1, 2));
  const VariableId v = graph.AddVariable(VariableKind::kPlain, Eigen::Vector4d(0.3, 0.2, -1, 0));
  CarriedEnds ends{{u, v}};
  ends.slope.setRandom();
  for (const FactorPtr& factor :
       {MakePosePrior(a, {{0, 1, 2}, kPoseNoise}), MakePointPrior(point, {{1, 1}, kPointNoise}),
        MakeUnitPrior(u, 4), MakeGaussMarkov(u, v, Eigen::Vector4d(0.1, 0.5, 0.9, 0.99)),
        MakeMotionFactor(a, b, u, Motion::FromStep({5, 1, -2.7}, WheelDrift())),
        MakeRelativePoseFactor(a, b, {{5, 1, -2.7}, kPoseNoise}),
        MakePointObservation(a, point, {{1, 9}, kPointNoise}),
        MakePointSighting(a, b, {{5, 1}, kPointNoise}, {0.5, -1}, ends),
        MakePoseSighting(a, b, {{5, 1, -2.7}, kPoseNoise}, ends)}) {
    Value residual;
    Jacobian analytic;
    graph.Evaluate(*factor, residual, analytic);
    int column = 0;
    for (const VariableId id : factor->variables()) {
      const Value at = graph.value(id);
      for (int i = 0; i < at.size(); ++i, ++column) {
        constexpr double kStep = 1e-7;
        Value nudged;
        Jacobian unused;
        graph.SetEstimate(id, at + kStep * Value::Unit(at.size(), i));
        graph.Evaluate(*factor, nudged, unused);
        EXPECT_LT(((nudged - residual) / kStep - analytic.col(column)).norm(),
                  1e-5 * analytic.norm());
      }
      graph.SetEstimate(id, at);
    }
  }
}

}  // namespace
}  // namespace driftless
