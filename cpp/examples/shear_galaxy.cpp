// Takes a galaxy from a space telescope to a sheared view from the ground.
//
//   shear_galaxy galaxy.txt psf.txt > result.txt
//
// Images are rows of numbers, as numpy.savetxt writes them; # starts a comment.
// The inputs have 0.03" pixels.
#include <algorithm>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <iostream>
#include <iterator>
#include <kresample/kresample.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace kr = kresample;

namespace {

[[noreturn]] void refuse(const std::string& path, const std::string& fault) {
  throw std::runtime_error(path + " " + fault);
}

/// The lines of a text file, whatever ends them, without the mark that some editors put first.
std::istringstream lines_of(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) refuse(path, "cannot be opened");
  std::string text(std::istreambuf_iterator<char>(file), {});
  if (text.rfind("\xEF\xBB\xBF", 0) == 0) text.erase(0, 3);
  std::replace(text.begin(), text.end(), '\r', '\n');
  return std::istringstream(text);
}

kr::Stamp read_stamp(const std::string& path, double scale) {
  std::istringstream lines = lines_of(path);
  std::vector<double> pixels;
  kr::Shape shape{0, 0};
  for (std::string line; std::getline(lines, line);) {
    std::istringstream row(line.substr(0, line.find('#')));
    kr::Index count = 0;
    for (std::string word; row >> word; ++count) {
      char* end = nullptr;
      pixels.push_back(std::strtod(word.c_str(), &end));
      if (end != word.c_str() + word.size()) refuse(path, "holds '" + word + "', not a number");
    }
    if (count == 0) continue;
    if (++shape.ny == 1) shape.nx = count;
    if (count != shape.nx) refuse(path, "must hold rows of numbers, all of one length");
  }
  if (pixels.empty()) refuse(path, "holds no numbers");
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
