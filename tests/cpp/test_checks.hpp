// A drawing measures its own errors, so a planner that is misled still gives a right image.
#pragma once

#include <kresample/detail/render/draw_graph.hpp>
#include <kresample/detail/sources/radial/gaussian.hpp>
#include <memory>
#include <vector>

#include "oracle.hpp"

/// A Gaussian that understates its transform to the planner a hundredfold, once that has fallen to
/// 0.1.
class UnderstatedGaussian : public kr::detail::GaussianShape {
 public:
  void bound(const float* s, int count, float* out) const override {
    GaussianShape::bound(s, count, out);
    for (int i = 0; i < count; ++i) out[i] *= out[i] < 0.1F ? 1e-2F : 1;
  }
};

/// The errors of the first attempt and of the final drawing, over the peak, on `side` pixels.
inline std::vector<double> errors_of_understated(double sigma, Index side) {
  namespace core = kr::detail;
  const auto shape = std::make_shared<UnderstatedGaussian>();
  const core::Graph graph = core::lower(core::radial_model({shape, sigma}), 1, false);
  const core::Request request = core::request_of({side, side}, strictly(), {});
  const kr::Image expected =
      sampled({side, side}, [&](kr::Point at) { return gaussian(at, sigma); });
  const auto error_of = [&](const core::Drawing& drawing) {
    kr::Image image({side, side});
    core::deliver<double>(graph, drawing, image, false);
    return mismatch(image, expected);
  };
  const core::Drawing last = core::render(graph, request);
  CHECK(last.is_accurate(graph, request));
  return {error_of(core::attempt(graph, request, {}, core::Wanted::pixels)), error_of(last)};
}

TEST(a_band_that_is_too_narrow_is_drawn_again) {
  for (const double sigma : {0.7, 1.5, 4.0}) {
    const std::vector<double> errors = errors_of_understated(sigma, 33);
    CHECK(errors[0] > 2e-5);
    CHECK_NEAR(errors[1], 0, 1e-5);
  }
}

TEST(an_edge_shows_what_the_copies_fold_in) {
  namespace core = kr::detail;
  const core::Graph graph = core::lower(core::radial_model(core::gaussian(2.0)), 1, false);
  core::Request request = core::request_of({21, 21}, strictly(1e-9), {});
  request.fft_size = kr::Shape(24, 24);
  core::Drawing drawing = core::attempt(graph, request, {}, core::Wanted::pixels);
  CHECK(drawing.is_accurate(graph, request));
  drawing.planned.program.dark_place = kr::Point{22, 22};
  core::Drawn drawn = std::move(core::draw_lattice(graph, drawing.planned.program, {1})[0]);
  CHECK_NEAR(drawn.edge * graph.amplitude / (gaussian({11, 0}, 2) + gaussian({13, 0}, 2)), 1, 1e-2);
  drawing.take(std::move(drawn));
  CHECK(!drawing.is_accurate(graph, request) && drawing.overshoot > 1);
}

TEST(outputs_share_one_lattice) {
  namespace core = kr::detail;
  const kr::Profile psf = kr::Gaussian::from_sigma(1.2);
  const auto graph_of = [&](const kr::Profile& galaxy) {
    return core::lower(model_of(galaxy.convolve(psf)), 1, false);
  };
  const core::Graph one = graph_of(kr::Gaussian::from_sigma(0.9).shift(1, 0));
  const core::Graph two =
      graph_of(kr::Gaussian::from_sigma(1.6) - kr::Gaussian::from_sigma(0.5) / 4);
  const core::Graph both = core::graph_of_outputs({&one, &two});
  const core::Request request = core::request_of({20, 23}, strictly(1e-9), {});
  const core::Program program =
      core::plan(both, request, {}, core::requirements_of(both, request, {})).program;
  const std::vector<core::Drawn> drawn = core::draw_lattice(both, program, {1});
  CHECK(drawn.size() == 2);
  kr::Image first({20, 23}), second({20, 23});
  drawn[0].image.deliver<double>(program.frame, one.amplitude, first, false);
  drawn[1].image.deliver<double>(program.frame, two.amplitude, second, false);
  const auto moved = [](kr::Point at) { return gaussian(at - kr::Point{1, 0}, 1.5); };
  const auto difference = [](kr::Point at) { return gaussian(at, 2) - gaussian(at, 1.3) / 4; };
  CHECK_NEAR(mismatch(first, sampled({20, 23}, moved)), 0, 1e-8);
  CHECK_NEAR(mismatch(second, sampled({20, 23}, difference)), 0, 1e-8);
}
