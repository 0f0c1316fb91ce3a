// The FFTs and the workspace, on every instruction set that this processor has.
#pragma once

#include <kresample/detail/base/lane_fft.hpp>

#include "images.hpp"

/// Of `count` random elements from position -`origin` on, over the root of their sum of squares.
template <class T>
double largest_difference_from_fftw(Index size, Index count, Index origin) {
  using namespace kr::detail;  // NOLINT(google-build-using-namespace)
  const auto fft = LaneFft<T>::get(size);
  Panels<T> panels(*fft, count, origin);
  const Index lanes = vectorised_widest([](auto width) { return Vec<T, width.value>::size; });
  std::mt19937 random(size);
  std::generate_n(panels.input(), 2 * lanes * count, [&] { return T(random()) / T(0x1p31) - 1; });
  const T* ours =
      vectorised_widest([&](auto width) { return panels.template transform<width.value>(); });
  double most = 0;
  Buffer<Complex> padded = Buffer<Complex>::zeros(size), theirs(size);
  for (Index lane = 0; lane < lanes; ++lane) {
    const auto element = [&](const T* panel, Index i) {
      return Complex(panel[2 * lanes * i + lane], panel[(2 * i + 1) * lanes + lane]);
    };
    for (Index i = 0; i < count; ++i)
      padded[(i - origin + size) % size] = element(panels.input(), i);
    (*Fft::get(size))(padded.data(), theirs.data());
    for (Index k = 0; k < size; ++k) most = std::max(most, std::abs(element(ours, k) - theirs[k]));
  }
  return most / std::sqrt(double(count) * 2 / 3);
}

TEST(our_fft_agrees_with_fftw) {
  for (int width = kr::detail::narrowest; width <= kr::detail::widest_available(); width *= 2) {
    kr::detail::width_in_use() = width;
    for (const Index size :
         {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 16, 18, 25, 27, 36, 64, 75, 100, 192, 216, 450, 1080}) {
      for (const Index count : {size, size / 3 + 1}) {
        CHECK_NEAR(largest_difference_from_fftw<float>(size, count, count / 2), 0, 1e-6);
        CHECK_NEAR(largest_difference_from_fftw<double>(size, count, count / 2), 0, 3e-15);
      }
    }
  }
}

TEST(the_papers_recipe_runs_on_fftw) {
  static int plans = 0;
  kr::set_planner_lock([](const std::function<void()>& work) {
    ++plans;
    work();
  });
  const kr::Image image = gaussian_image({20, 20}, 2);
  kr::DrawOptions options;
  options.fft_size = kr::Shape(48, 48);
  const auto draw = [&](const kr::StampOptions& stamp) {
    const kr::Profile sheared = kr::Stamp(image, 1, stamp).shear(0.1, 0.05);
    return sheared.convolve(kr::Gaussian::from_sigma(1)).draw({24, 24}, 1, options);
  };
  const kr::Image ours = draw({});
  const bool is_wide = kr::detail::width_in_use() > 2;
  CHECK(std::exchange(plans, 0) == 0 || !is_wide);
  CHECK_NEAR(mismatch(draw(with_k_kernel("quintic")), ours), 0, 1e-4);
  // For the padded stamp, and for the inverse unless the first drawing has planned that.
  CHECK(plans == (is_wide ? 2 : 1));
}

TEST(scratch_may_die_in_any_order) {
  using Scratch = kr::detail::Scratch<Index>;
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed)
  std::unique_ptr<Scratch> slots[5];
  for (int turn = 0; turn < 200; ++turn) {
    auto& slot = slots[random() % 5];
    if (slot)
      CHECK(std::count(slot->data(), slot->data() + slot->size(), slot->size()) == slot->size());
    slot.reset();
    const Index size = Index(random() % (turn % 50 == 0 ? 600000 : 30000));
    if (random() % 3 != 0) slot = std::make_unique<Scratch>(size, size);
  }
}
