// A process-wide store for tables that depend only on an interpolation kernel.
#pragma once

#include <array>

#include "../../kernel.hpp"
#include "../base/cache.hpp"

namespace kresample::detail {

/// Returns `Table(kernel)`, which is constructed at its first use and never destroyed.
template <class Table>
const Table& table_of(Kernel kernel) {
  return global<std::array<Lazy<Table>, KernelId::count>>()[id_of(kernel).number()].get(kernel);
}

}  // namespace kresample::detail
