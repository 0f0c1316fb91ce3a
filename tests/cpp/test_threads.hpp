// Threads and fork. Each test has a process of its own, so its first calls race to fill the caches.
#pragma once

#include <fftw3.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <complex>
#include <future>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "images.hpp"

inline kr::DrawOptions on_threads(int threads) {
  kr::DrawOptions options = strictly();
  options.threads = threads;
  return options;
}

/// Starts `draw(0)` to `draw(7)` together, then checks each against a call on its own.
template <class Draw>
void check_race(const Draw& draw) {
  constexpr int count = 8;
  std::atomic<int> waiting = count;
  std::vector<std::future<kr::Image>> results(count);
  for (int i = 0; i < count; ++i) {
    results[i] = std::async(std::launch::async, [&, i] {
      for (--waiting; waiting > 0;) std::this_thread::yield();
      return draw(i);
    });
  }
  for (const auto& result : results) result.wait();
  for (int i = 0; i < count; ++i) CHECK(same_bits(results[i].get(), draw(i)));
}

/// Repeats a task on another thread for as long as it lives.
class Background {
 public:
  template <class Task>
  explicit Background(Task task)
      : thread_([this, task] {
          for (int round = 0; !done_; ++round) task(round);
        }) {}
  ~Background() {
    done_ = true;
    thread_.join();
  }

 private:
  std::atomic<bool> done_ = false;
  std::thread thread_;
};

template <class Condition>
bool holds_in_a_child(const Condition& condition) {
  const pid_t child = fork();
  if (child == 0) {
    alarm(120);  // Turns a deadlock into a failure.
    _exit(condition() ? 0 : 1);
  }
  int status = 1;
  return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

inline kr::Image draw_mixed_size(int i) {
  return kr::Stamp(lopsided_image({12 + 3 * i, 30 - i}), 1, with_x_kernel("lanczos4"))
      .convolve(kr::Moffat(4, 3))
      .draw({10 + 5 * i, 24}, 1, strictly(1e-4));
}

inline std::vector<kr::Profile> rotations(int count) {
  const kr::Profile galaxy = reconvolved(lopsided_image({19, 20}));
  std::vector<kr::Profile> profiles;
  profiles.reserve(count);
  for (int i = 0; i < count; ++i) profiles.push_back(galaxy.rotate(kr::degrees(17 * i)));
  return profiles;
}

inline bool same_bits(const std::vector<kr::Image>& a, const std::vector<kr::Image>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](const kr::Image& x, const kr::Image& y) { return same_bits(x, y); });
}

TEST(first_calls_may_race) { check_race(draw_mixed_size); }

TEST(threads_may_share_one_profile) {
  const kr::Profile shared = reconvolved(lopsided_image({31, 32}));
  // More accuracies than a stamp keeps transforms for, so that some are evicted while in use.
  check_race([&](int i) {
    return shared.rotate(kr::degrees(20 * i)).draw({24, 24}, 1, strictly(std::pow(10, -2 - i)));
  });
}

TEST(a_host_may_plan_under_its_own_lock) {
  static std::mutex mutex;
  static std::atomic<int> uses = 0;
  kr::set_planner_lock([](const std::function<void()>& work) {
    const std::scoped_lock lock(mutex);
    ++uses;
    work();
  });
  const Background host([](int round) {
    std::vector<std::complex<double>> numbers(3 + round % 200);
    auto* data = reinterpret_cast<fftw_complex*>(numbers.data());
    {
      const std::scoped_lock lock(mutex);
      fftw_destroy_plan(
          fftw_plan_dft_1d(int(numbers.size()), data, data, FFTW_FORWARD, FFTW_ESTIMATE));
    }
    std::this_thread::yield();
  });
  // FFTW serves only the lengths that have a large prime factor.
  check_race([](int i) {
    kr::DrawOptions options;
    options.fft_size = {23 * (2 + i), 29};
    return kr::Gaussian::from_sigma(2).draw({20, 20}, 1, options);
  });
  CHECK(uses > 0);
}

TEST(one_large_image_has_the_same_bits_on_threads) {
  const kr::Image image = noise_image({520, 530}, 10);
  const auto draw = [&](int threads) {
    return kr::Stamp(image)
        .shear(0.02, 0.01)
        .convolve(kr::Gaussian::from_sigma(1.5))
        .draw(on_threads(threads));
  };
  CHECK(same_bits(draw(3), draw(1)));
}

TEST(draw_many_equals_draw) {
  const std::vector<kr::Profile> profiles = rotations(20);
  const std::vector<kr::Image> images = kr::draw_many(profiles, {16, 18}, 1, on_threads(4));
  CHECK(same_bits(images, kr::draw_many(profiles, {16, 18}, 1, on_threads(1))));
  for (int i = 0; i < 20; ++i)
    CHECK(same_bits(images.at(i), profiles[i].draw({16, 18}, 1, strictly())));
  CHECK(kr::draw_many(std::vector<kr::Profile>{}, {16, 18}, 1).empty());
}

TEST(an_array_is_made_and_drawn_on_threads) {
  const kr::Profile galaxy = reconvolved(lopsided_image({19, 20}));
  const kr::Profiles turned(20,
                            [&](Index i) { return galaxy.rotate(kr::degrees(17.0 * double(i))); });
  const std::thread::id caller = std::this_thread::get_id();
  kr::BatchOptions options(on_threads(4));
  Index finished = 0;
  options.on_progress = [&](Index count) {
    CHECK(std::this_thread::get_id() == caller && count >= finished);
    finished = count;
  };
  const std::vector<kr::Image> images = turned.draw({16, 18}, 1, options);
  CHECK(finished == 20);
  for (int i = 0; i < 20; ++i)
    CHECK(same_bits(images.at(i), turned[i].draw({16, 18}, 1, strictly())));
}

TEST(draw_many_names_the_first_bad_profile) {
  std::vector<kr::Profile> profiles = rotations(12);
  profiles[5] = profiles[7] = profiles[0].dilate(1e7);
  CHECK_THROWS(kr::LimitError, "profile 5", kr::draw_many(profiles, {16, 16}, 1, on_threads(4)));
}

TEST(draw_many_stops_when_its_source_throws) {
  const std::thread::id caller = std::this_thread::get_id();
  std::vector<kr::Image> images(30, kr::Image({8, 8}));
  std::size_t taken = 0;
  const kr::JobSource source = [&]() -> std::optional<kr::Job> {
    CHECK(std::this_thread::get_id() == caller);
    if (taken == images.size()) throw std::runtime_error("enough");
    return kr::Job{kr::Gaussian::from_sigma(1), images[taken++]};
  };
  CHECK_THROWS(std::runtime_error, "enough", kr::draw_many(source, 1, on_threads(3)));
  // The rest were queued, or on another thread.
  CHECK(std::count_if(images.begin(), images.end(), [](const kr::Image& image) {
          return mismatch(image, gaussian_image({8, 8}, 1)) <= 1e-5;
        }) >= 16);
}

TEST(a_forked_child_may_use_threads) {
  const std::vector<kr::Profile> profiles = rotations(6);
  const auto draw = [&] { return kr::draw_many(profiles, {16, 16}, 1, on_threads(3)); };
  const std::vector<kr::Image> images = draw();
  CHECK(holds_in_a_child([&] { return same_bits(draw(), images); }));
}

TEST(threads_fill_one_table) {
  const kr::Sersic whole(2.7, kr::half_light_radius(1)), cut(2.7, kr::half_light_radius(1), 5);
  const kr::Profile both = whole + cut;
  const auto at = [&](int i) { return both.fourier(1e-3 * std::pow(30, i), 0).real(); };
  std::vector<double> found(4);
  std::vector<std::thread> threads;
  threads.reserve(4);
  for (int i = 0; i < 4; ++i) threads.emplace_back([&, i] { found[i] = at(i); });
  for (std::thread& thread : threads) thread.join();
  for (int i = 0; i < 4; ++i) CHECK(found[i] == at(i));
}
