#include <algorithm>
#include <cmath>
#include <random>

#include "extract/size_classes.hpp"
#include "extract/thesis.hpp"
#include "support/catch.hpp"

using namespace cornerkit::extract;
using namespace cornerkit::test;

namespace {

using Indices = std::vector<std::size_t>;

IvFitSummary fit_mosaid(const std::vector<IvPoint>& points, const IvFitOptions& options) {
  return fit_iv(iv_model(Model::Mosaid), default_parameters(Model::Mosaid, points), points, options);
}

template <class Function>
LeastSquaresProblem problem_of(std::vector<Parameter> parameters, Function residuals) {
  return {std::move(parameters), [residuals](const std::vector<Point>& batch) {
            std::vector<Response> responses;
            responses.reserve(batch.size());
            for (const Point& x : batch) responses.push_back(residuals(x));
            return responses;
          }};
}

Response rosenbrock(const Point& x) {
  return Point{10 * (x[1] - x[0] * x[0]), 1 - x[0]};
}

std::vector<MinimiseOptions> every_method() {
  return {{{Algorithm::Marquardt}},
          {{Algorithm::Fletcher}},
          {{Algorithm::Fletcher}, LineSearch::Quadratic},
          {{Algorithm::ConjugateGradient}},
          {{Algorithm::ConjugateGradient}, LineSearch::Quadratic},
          {{Algorithm::Simplex}},
          {{Algorithm::HookeJeeves}},
          {{Algorithm::HookeJeeves, Algorithm::Marquardt}},
          {{Algorithm::Simplex, Algorithm::Fletcher}}};
}

}  // namespace

TEST_CASE("Every minimiser crosses Rosenbrock's valley, and keeps to bounds") {
  for (const MinimiseOptions& options : every_method()) {
    INFO(name_of(options.algorithms[0]) << ' ' << static_cast<int>(options.line_search));
    const MinimiseSummary free = minimise(problem_of({{"x", -1.2}, {"y", 1}}, rosenbrock), options);
    CHECK(free.usable());
    CHECK_THAT(free.x[0], WithinAbs(1, 0.02));

    bool inside = true;
    const auto watched = [&](const Point& x) {
      inside = inside && x[0] >= -2 && x[0] <= 0.5;
      return rosenbrock(x);
    };
    const MinimiseSummary bounded = minimise(problem_of({{"x", -1.2, -2, 0.5}, {"y", 1}}, watched), options);
    CHECK(inside);
    CHECK_THAT(bounded.objective, WithinAbs(0.25, 1e-4));
  }
}

TEST_CASE("Minimisers agree on random bounded linear problems, whatever the units") {
  std::mt19937 random(11);
  const auto draw = [&] { return random() / 2147483648.0 - 1; };
  for (int trial = 0; trial < 10; ++trial) {
    Columns rows(12, Point(5));
    for (Point& row : rows) std::ranges::generate(row, draw);
    std::vector<Parameter> parameters;
    for (const double unit : {1e-9, 1.0, 1e6, 1e20})
      parameters.push_back({"", 0, -0.3 * unit, 0.2 * unit, unit});
    const auto residuals = [&](const Point& x) {
      Point r;
      for (const Point& row : rows) {
        r.push_back(row[4]);
        for (std::size_t j = 0; j < 4; ++j) r.back() += row[j] * x[j] / parameters[j].scale;
      }
      return Response(r);
    };
    const MinimiseSummary best = minimise(problem_of(parameters, residuals));
    // Karush-Kuhn-Tucker: no slope, unless a bound holds the parameter.
    for (std::size_t j = 0; j < 4; ++j) {
      double slope = 0;
      for (std::size_t i = 0; i < rows.size(); ++i) slope += rows[i][j] * best.residuals[i];
      CHECK((std::abs(slope) < 1e-4 || best.x[j] == (slope > 0 ? parameters[j].lower : parameters[j].upper)));
    }
    for (const MinimiseOptions& options : every_method()) {
      CHECK_THAT(minimise(problem_of(parameters, residuals), options).objective,
                 WithinRel(best.objective, 1e-3));
    }
  }
}

TEST_CASE("A failed evaluation is avoided or reported, and never used") {
  const auto fenced = [](const Point& x) { return x[0] > 2 ? Response() : Point{x[0] - 3}; };
  for (const MinimiseOptions& options : every_method()) {
    const MinimiseSummary near = minimise(problem_of({{"x", 0}}, fenced), options);
    CHECK(near.x[0] <= 2);
    CHECK(near.x[0] > 1.9);
    CHECK(minimise(problem_of({{"x", 5}}, fenced), options).stop == Stop::StartFailed);
    CHECK(minimise(problem_of({{"x", 5, 0, 1}}, fenced), options).stop == Stop::InvalidProblem);
  }
}

TEST_CASE("Minimax finds Chebyshev's line under a parabola") {
  const auto misfit = [](const Point& x) {
    Point r;
    for (int k = 0; k <= 20; ++k) r.push_back(x[0] + x[1] * k / 20 - k * k / 400.0);
    return Response(r);
  };
  const Point x =
      minimise(problem_of({{"a", 0}, {"b", 0}}, misfit), {{Algorithm::Marquardt, Algorithm::Minimax}}).x;
  CHECK_THAT(x[0], WithinAbs(-0.125, 1e-4));
  CHECK_THAT(x[1], WithinAbs(1, 1e-4));
}

TEST_CASE("The thesis's compilation reaches SciPy's optimum at each floor from the all-ones start") {
  const std::vector<IvPoint> points = thesis_points();
  for (const Parameter& parameter : default_parameters(Model::Mosaid, points))
    CHECK(parameter.start == parameter.scale);
  for (const auto& [floor, optimum] :
       {std::pair(200e-6, 0.1258), {60e-6, 0.4164}, {20e-6, 0.8615}, {2e-6, 5.1755}}) {
    IvFitOptions options = thesis_options(floor);
    CHECK_THAT(fit_mosaid(points, options).objective, WithinAbs(optimum, 1e-4));
    for (const Algorithm algorithm : {Algorithm::Fletcher, Algorithm::Simplex}) {
      options.minimiser.algorithms = {algorithm};
      CHECK_THAT(fit_mosaid(points, options).objective, WithinRel(optimum, 0.005));
    }
  }
  const Point x = fit_mosaid(points, thesis_options()).x;
  for (const std::size_t j : {0, 1, 4, 5, 6, 7, 8}) CHECK_THAT(x[j], WithinRel(kThesisMosaid[j], 0.03));
}

TEST_CASE("Minimax lowers the worst error of the least-squares fit") {
  IvFitOptions options = thesis_options();
  const IvFitSummary squares = fit_mosaid(thesis_points(), options);
  options.minimiser.algorithms.push_back(Algorithm::Minimax);
  const IvFitSummary worst = fit_mosaid(thesis_points(), options);
  CHECK(worst.errors.worst < 0.8 * squares.errors.worst);
  CHECK(worst.errors.worst < 0.13944);  // Table 4.13.
  CHECK(worst.objective > squares.objective);
}

TEST_CASE("Gamma and phi need a third body bias") {
  const Uncertainty two = fit_mosaid(thesis_points(), thesis_options()).uncertainty.value();
  CHECK(two.redundant == std::vector<Indices>{{2, 3}});
  CHECK_FALSE(two.standard_errors[2]);
  CHECK(two.standard_errors[0].value() > 0);
  const Uncertainty three = fit_mosaid(thesis_points({0, 1, 3}), thesis_options()).uncertainty.value();
  CHECK(three.redundant.empty());
  CHECK(three.standard_errors[3]);
  CHECK(fit_mosaid(thesis_points({0}), thesis_options()).uncertainty->redundant ==
        std::vector<Indices>{{2}, {3}});
}

TEST_CASE("Each model recovers its own random parameters without a given start") {
  std::mt19937 random(7);
  for (const auto& [model, usual] : {std::pair(Model::Mosaid, kThesisMosaid),
                                     {Model::Berkeley, kThesisBerkeley},
                                     {Model::ShichmanHodges, {0.7, 5e-5, 0.5, 0.6, 20}}}) {
    for (int trial = 0; trial < 5; ++trial) {
      Point truth = usual;
      for (double& value : truth) value *= 0.7 + 0.6 * (random() / 4294967296.0);
      const std::vector<IvPoint> points = thesis_points({0, 1, 3}, model, truth);
      const IvFitSummary fit = fit_iv(iv_model(model), default_parameters(model, points), points);
      INFO(name_of(model) << ' ' << trial);
      for (std::size_t j = 0; j < truth.size(); ++j) CHECK_THAT(fit.x[j], WithinRel(truth[j], 1e-3));
    }
  }
}

TEST_CASE("The manual recipe lands near the truth, and the fit improves on it") {
  std::vector<IvPoint> points = thesis_points({0, 1, 3}, Model::Mosaid, kThesisMosaid);
  const Point manual = manual_mosaid(points).value();
  CHECK_THAT(manual[0], WithinAbs(kThesisMosaid[0], 0.05));
  CHECK_THAT(manual[1], WithinRel(kThesisMosaid[1], 0.1));
  CHECK_THAT(manual[5], WithinRel(kThesisMosaid[5], 0.2));

  points = thesis_points();
  const auto start = starting_at(default_parameters(Model::Mosaid, points), manual_mosaid(points).value());
  const IvFitSummary fit = fit_iv(iv_model(Model::Mosaid), start, points, thesis_options());
  CHECK_THAT(fit.objective, WithinAbs(0.4164, 1e-4));
  CHECK(fit.stages[0].minimiser.initial_objective > 2 * fit.objective);
}

TEST_CASE("A stage moves only its parameters, on its part of the data") {
  const std::vector<IvPoint> points = thesis_points();
  IvFitOptions options = thesis_options();
  options.stages = {{"large", {"vt0", "kp"}}};
  Selection& part = options.stages[0].data;
  part.w.place = part.l.place = Range::Place::Highest;
  part.vsb.place = Range::Place::Lowest;
  part.vgs.lower = 1;
  const IvFitSummary fit = fit_mosaid(points, options);
  CHECK(fit.stages[0].points == 24);
  CHECK(fit.x[0] < 0.9);
  CHECK(fit.x[4] == 0.1);

  options.stages = {{"subset"}, {"all"}};
  options.stages[0].data.max_points = 60;
  const IvFitSummary staged = fit_mosaid(points, options);
  CHECK_THAT(static_cast<double>(staged.stages[0].points), WithinAbs(60, 2));
  CHECK_THAT(staged.objective, WithinAbs(0.4164, 1e-4));
  CHECK(staged.stages[1].minimiser.iterations <
        fit_mosaid(points, thesis_options()).stages[0].minimiser.iterations);
}

TEST_CASE("What a stage keeps, later stages do not move, unless it was skipped") {
  const std::vector<IvPoint> points = thesis_points();
  IvFitOptions options = thesis_options();
  options.stages = {{.name = "threshold", .parameters = {"vt0", "kp"}, .keep = {"vt0"}}};
  const Point first = fit_mosaid(points, options).x;

  options.stages.push_back({"all"});
  const Point kept = fit_mosaid(points, options).x;
  CHECK(kept[0] == first[0]);
  CHECK(kept[1] != first[1]);

  options.stages[0].data.vgs.lower = 100;
  CHECK_THAT(fit_mosaid(points, options).objective, WithinAbs(0.4164, 1e-4));
}

TEST_CASE("Errors take the floor, the weights and decades") {
  const std::vector<IvPoint> points{{2e-6, 1e-6, 1, 1, 0, 1e-4}, {2e-6, 1e-6, 0.2, 1, 0, 1e-8}};
  const std::vector<double> model{1.1e-4, 1e-7};
  ErrorMeasure measure;
  measure.low_current_weight = 4;
  const Point relative = IvResiduals(points, measure)(model);
  CHECK_THAT(relative[0], WithinRel(0.1, 1e-12));
  CHECK_THAT(relative[1], WithinRel(2 * 9e-8 / 2e-6, 1e-12));
  measure.subthreshold_weight = 0.25;
  CHECK_THAT(IvResiduals(points, measure)(model)[1], WithinRel(0.5, 1e-6));
  const ErrorSummary summary = summarise_errors(points, model, measure);
  CHECK_THAT(summary.rms, WithinRel(std::sqrt((0.01 + 0.0081) / 2), 1e-12));
  CHECK_THAT(summary.subthreshold_rms, WithinRel(1.0, 1e-6));
}

TEST_CASE("The jump between two classes is the ratio of their gains") {
  const Point weak{0.5, 2e-5, 0.4, 0.6, 30};
  Point strong = weak;
  strong[1] *= 1.07;
  const auto classes = size_classes({}, {9e-6});
  const auto jumps =
      edge_jumps(iv_model(Model::ShichmanHodges), classes, {weak, strong}, thesis_points(), {}).value();
  REQUIRE(jumps.size() == 1);
  CHECK_FALSE(jumps[0].across_width);
  CHECK(jumps[0].worst_at.l == 9e-6);
  CHECK_THAT(jumps[0].jump.worst, WithinRel(0.07, 1e-9));
}
