// Stopping long work, and living in a program that uses FFTW's threads.
#pragma once

#include <fftw3.h>

#include <chrono>
#include <deque>
#include <kresample/detail/base/threads.hpp>
#include <stdexcept>
#include <thread>

#include "test_threads.hpp"

TEST(a_loop_of_small_drawings_can_be_stopped) {
  const kr::Image expected = draw_mixed_size(1);
  {
    const kr::StopWhen stop([] { return true; });
    const kr::StopWhen inner([] { return false; });
    const auto draw_for_ever = [] {
      for (;;) draw_mixed_size(1);
    };
    CHECK_THROWS(kr::Interrupted, "interrupted", draw_for_ever());
  }
  CHECK(same_bits(draw_mixed_size(1), expected));
}

TEST(the_caller_keeps_asking_while_it_waits_for_its_threads) {
  const std::thread::id caller = std::this_thread::get_id();
  const kr::StopWhen stop([&] {
    CHECK(std::this_thread::get_id() == caller);
    return true;
  });
  const auto endless_on_helpers = [](int thread) {
    if (thread == 0) return;
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      kr::detail::check_interrupt();
    }
  };
  CHECK_THROWS(kr::Interrupted, "interrupted", kr::detail::run_on_threads(3, endless_on_helpers));
}

TEST(an_endless_batch_stops_with_the_error_of_its_condition) {
  const kr::StopWhen stop([]() -> bool { throw std::domain_error("out of time"); });
  const kr::Profile profile = rotations(1).at(0);
  std::deque<kr::Image> images;
  const kr::JobSource source = [&] {
    return kr::Job{profile, images.emplace_back(kr::Shape(16, 16))};
  };
  CHECK_THROWS(std::domain_error, "out of time", kr::draw_many(source, 1, on_threads(3)));
}

TEST(a_forked_child_may_draw_although_fftw_has_threads) {
  CHECK(fftw_init_threads() != 0);
  fftw_plan_with_nthreads(4);
  kr::DrawOptions options = on_threads(1);
  options.fft_size = kr::Shape(16, 1 << 14);
  const auto draw = [&] { return kr::Gaussian::from_sigma(1.5).draw({16, 16}, 1, options); };
  const kr::Image expected = draw();
  CHECK(holds_in_a_child([&] { return same_bits(draw(), expected); }));
  CHECK(fftw_planner_nthreads() == 4);
}
