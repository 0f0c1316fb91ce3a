// Runs the test that is named on the command line. All tests are in this one translation unit,
// because reading the headers takes longer than compiling a test.
#include <exception>
#include <iostream>

#include "test_accuracy.hpp"
#include "test_arguments.hpp"
#include "test_arrays.hpp"
#include "test_checks.hpp"
#include "test_chromatic.hpp"
#include "test_fields.hpp"
#include "test_galaxies.hpp"
#include "test_kernels.hpp"
#include "test_metacal.hpp"
#include "test_noise.hpp"
#include "test_pitfalls.hpp"
#include "test_processes.hpp"
#include "test_released.hpp"
#include "test_threads.hpp"
#include "test_vectors.hpp"

int main(int count, char** arguments) try {
  if (count != 2 || check::tests().count(arguments[1]) == 0) {
    std::cerr << "name one of these tests:\n";
    for (const auto& test : check::tests()) std::cout << test.first << '\n';
    return 2;
  }
  check::tests().at(arguments[1])();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
