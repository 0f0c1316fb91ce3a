// Takes a galaxy from a space telescope to a sheared view from the ground.
//
//   shear_galaxy galaxy.txt psf.txt > result.txt
//
// Images are rows of numbers, as numpy.savetxt writes them. The inputs have 0.03" pixels.
#include <exception>
#include <fstream>
#include <iostream>
#include <kresample/kresample.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace kr = kresample;

namespace {

kr::Stamp read_stamp(const std::string& path, double scale) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot open " + path);
  std::vector<double> pixels;
  kr::Shape shape{0, 0};
  for (std::string line; std::getline(file, line);) {
    std::istringstream row(line);
    for (double pixel = 0; row >> pixel;) pixels.push_back(pixel);
    const auto count = kr::Index(pixels.size());
    if (++shape.ny == 1) shape.nx = count;
    if (!row.eof() || count != shape.ny * shape.nx) {
      throw std::runtime_error(path + " must hold rows of numbers, all of one length");
    }
  }
  return kr::Stamp(kr::View<const double>(pixels.data(), shape), scale);
}

void print(const kr::Image& image) {
  std::cout.precision(17);
  for (kr::Index y = 0; y < image.shape().ny; ++y) {
    for (kr::Index x = 0; x < image.shape().nx; ++x) std::cout << image(y, x) << ' ';
    std::cout << '\n';
  }
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 3) throw std::runtime_error("usage: shear_galaxy galaxy.txt psf.txt > result.txt");
  const kr::Profile psf = read_stamp(arguments[2], 0.03).with_flux(1);
  const kr::Profile galaxy = read_stamp(arguments[1], 0.03).deconvolve(psf);
  const kr::Profile lensed = galaxy.rotate(kr::degrees(30)).shear(0.03, -0.02);

  kr::DrawOptions options;
  options.pixel = true;
  print(lensed.convolve(kr::Moffat(2.5, 0.7)).draw({48, 48}, 0.2, options));
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
