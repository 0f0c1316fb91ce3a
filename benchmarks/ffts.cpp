// Times the transform of a real square image: ours, and FFTW's in the same precision. ffts.py
// builds and runs it. Each line has the precision, the side, and the seconds of ours, of FFTW a row
// at a time in its place, and of FFTW's own estimated and measured plans.
#include <fftw3.h>

#include <chrono>
#include <functional>
#include <iostream>
#include <kresample/detail/sources/forward_fft.hpp>
#include <random>
#include <string>

namespace {

using namespace kresample;          // NOLINT(google-build-using-namespace)
using namespace kresample::detail;  // NOLINT(google-build-using-namespace)
using Call = std::function<void()>;

/// The calls take turns, to see the same machine.
void print_least_seconds(const std::vector<Call>& calls) {
  std::vector<double> least(calls.size(), 1e9);
  for (double total = 0, turns = 0; total < 0.3 || turns < 3; ++turns) {
    for (std::size_t i = 0; i < 2 * calls.size(); ++i) {
      const auto start = std::chrono::steady_clock::now();
      calls[i / 2]();
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      least[i / 2] = std::min(least[i / 2], taken.count());
      total += taken.count();
    }
  }
  for (const double seconds : least) std::cout << ' ' << seconds;
}

template <class T>
Call in_lanes(const Samples& samples, bool by_fftw) {
  return [&samples, by_fftw] {
    const Index rows = samples.shape().ny / 2 + 1;
    const ForwardFft<T> fft(samples, samples.shape(), by_fftw, 0, rows, {nullptr, nullptr}, {1});
    Panels<T> panels = fft.panels();
    vectorised_widest([&](auto lanes) {
      for (Index row = 0; row < rows; row += Vec<T, lanes.value>::size)
        fft.template rows<lanes.value>(row, panels);
    });
  };
}

Call planned(int side, float* in, float* out, unsigned effort) {
  auto* plan = fftwf_plan_dft_r2c_2d(side, side, in, reinterpret_cast<fftwf_complex*>(out), effort);
  return [plan] { fftwf_execute(plan); };
}

Call planned(int side, double* in, double* out, unsigned effort) {
  auto* plan = fftw_plan_dft_r2c_2d(side, side, in, reinterpret_cast<fftw_complex*>(out), effort);
  return [plan] { fftw_execute(plan); };
}

template <class T>
void compare(int side) {
  Buffer<T> in(Index{side} * side), out(Index{side} * (side + 2));
  const Call estimated = planned(side, in.data(), out.data(), FFTW_ESTIMATE);
  const Call measured = planned(side, in.data(), out.data(), FFTW_MEASURE);
  std::mt19937 random(side);
  std::generate_n(in.data(), in.size(), [&] { return T(random()); });
  const Samples samples(View<const T>(in.data(), {side, side}), "image");
  std::cout << (Format<T>::single ? "single " : "double ") << side;
  print_least_seconds(
      {in_lanes<T>(samples, false), in_lanes<T>(samples, true), estimated, measured});
  std::cout << '\n';
}

}  // namespace

int main(int count, char** arguments) try {
  for (int i = 1; i < count; ++i) compare<float>(std::stoi(arguments[i]));
  for (int i = 1; i < count; ++i) compare<double>(std::stoi(arguments[i]));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
