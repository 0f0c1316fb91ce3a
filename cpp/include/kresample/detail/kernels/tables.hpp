// What is computed once for each kernel.
#pragma once

#include <array>

#include "../../kernel.hpp"
#include "../base/cache.hpp"

namespace kresample::detail {

/// The one `Table(kernel)` of the process.
template <class Table>
const Table& table_of(Kernel kernel) {
  return global<std::array<Lazy<Table>, KernelId::count>>()[id_of(kernel).number()].get(kernel);
}

}  // namespace kresample::detail
