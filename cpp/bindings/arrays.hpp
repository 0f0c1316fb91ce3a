// Lets any argument of a function be an array, with one entry for each profile.
//
// An array of profiles is stored as a call: a function and its arguments, of which some may be
// earlier arrays. Profile i is made on demand, without the GIL, by calling the function on row i of
// each argument. So an array takes no more memory than its numbers do.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "conversions.hpp"
#include "kresample/detail/base/batch.hpp"

namespace kresample::bindings {

/// One call in the chain of calls that makes an array, such as the `shear` of
/// `Sersic(...).shear(...)`.
class Step {
 public:
  /// The results of the steps so far, for the one index i that is being made. A step that is used
  /// twice must give the very same profile both times, or a PSF that is deconvolved and then
  /// convolved would not cancel.
  using Cache = std::vector<std::pair<const Step*, Profile>>;

  explicit Step(std::function<Profile(Index, Cache&)> make) : make_(std::move(make)) {}

  /// Records that a later step takes this one as an argument. Only a step with several uses is
  /// cached.
  void count_use() const { ++uses_; }

  Profile at(Index i, Cache& cache) const {
    if (uses_ < 2) return make_(i, cache);
    for (const auto& [step, profile] : cache) {
      if (step == this) return profile;
    }
    Profile profile = make_(i, cache);
    return cache.emplace_back(this, std::move(profile)).second;
  }

 private:
  std::function<Profile(Index, Cache&)> make_;
  mutable std::atomic<Index> uses_{0};
};

/// Python's `_core.Profiles`.
struct Array {
  Index count;
  std::shared_ptr<const Step> last;
  int steps;  // How many calls lead to it. A step that is used twice counts twice.
  /// The last call, for indexing and pickles. `arguments` also keeps alive the NumPy memory that
  /// the steps read.
  const char* name;
  py::tuple arguments;
};

/// The library's view of a `_core.Profiles`. It is valid for as long as `array` lives.
inline Profiles profiles_of(py::handle array) {
  const auto& own = array.cast<const Array&>();
  return {own.count, [last = own.last](Index i) {
            Step::Cache cache;
            return last->at(i, cache);
          }};
}

/// From one matrix as a tuple, or from an N x 2 x 2 array.
PerProfile<Matrix> scales_of(py::handle scale);

/// Calls Python's `progress(finished)`, from a thread that has released the GIL.
inline void report_progress(py::handle progress, Index finished, const Unlocked& unlocked) {
  const Unlocked::Relocked locked(unlocked);
  const auto answer = py::reinterpret_steal<py::object>(
      or_sleep_at_exit([&] { return PyObject_CallFunction(progress.ptr(), "n", finished); }));
  if (!answer) throw py::error_already_set();
}

inline bool is_array(py::handle value) {
  return PyFloat_CheckExact(value.ptr()) == 0 &&
         (py::isinstance<py::array>(value) || py::isinstance<Array>(value));
}

/// A row of an array of doubles.
using Row = const double*;

/// One argument of type T: either a value that all profiles share, or a NumPy array with a row for
/// each. The Python layer has checked the array's shape.
template <class T>
class Column {
 public:
  explicit Column(py::handle source) {
    if (!is_array(source)) {
      if constexpr (!std::is_same_v<T, Row>) shared_ = source.cast<T>();
      return;
    }
    if (!py::isinstance<Vector>(source)) throw py::type_error("an array must hold packed doubles");
    const auto array = py::reinterpret_borrow<Vector>(source);
    rows_ = array.data();
    width_ = array.size() / std::max<Index>(1, array.shape(0));
  }

  decltype(auto) at(Index i, Step::Cache& /*cache*/, bool /*is_dry_run*/) const {
    [[maybe_unused]] const Row row = rows_ + i * width_;
    if constexpr (std::is_same_v<T, Row>) {
      return Row(row);
    } else if constexpr (std::is_same_v<T, double> || std::is_same_v<T, std::optional<double>>) {
      return rows_ == nullptr ? T(shared_) : T(*row);
    } else if constexpr (std::is_same_v<T, Matrix>) {
      return rows_ == nullptr ? Matrix(shared_) : Matrix(row[0], row[1], row[2], row[3]);
    } else {
      return static_cast<const T&>(shared_);
    }
  }

 private:
  T shared_{};
  Row rows_ = nullptr;
  Index width_ = 0;
};

/// An argument that is one profile, an `Array`, or a NumPy array of profiles. In a dry run, a point
/// source stands in for the profiles of an `Array`.
template <>
class Column<Profile> {
 public:
  explicit Column(py::handle source);

  Profile at(Index i, Step::Cache& cache, bool is_dry_run) const {
    if (step_ == nullptr) return listed_[listed_.size() > 1 ? i : 0];
    return is_dry_run ? listed_[0] : step_->at(i, cache);
  }

 private:
  std::shared_ptr<const Step> step_;
  std::vector<Profile> listed_;  // If there is a step, only the stand-in.
};

/// Which arguments can make a function throw. A new array calls its function once for each index,
/// so that errors come at once and not in the middle of a drawing. With `numbers` that is a dry
/// run, which skips the earlier steps. With `nothing` there are no such calls.
enum class Checks : std::uint8_t { nothing, numbers, profiles };

/// The length that the array arguments share, or nothing if no argument is an array. Throws if
/// their lengths differ.
std::optional<Index> common_length(const py::args& arguments);
/// Calls `visit` for each index below `count`, without the GIL. An error starts with the index.
void for_each_index(Index count, const std::function<void(Index, Step::Cache&)>& visit);
/// The `_core.Profiles` whose profile i is `make(i)`, and which came from the call
/// `name(arguments)`.
py::object new_array(Index count, std::function<Profile(Index, Step::Cache&)> make,
                     const char* name, const py::args& arguments);

/// Calls `function` once if no argument is an array. Otherwise a function that returns a profile
/// gives an `Array`, and one that returns a number or a point gives a NumPy array.
template <class Result, class... Arguments, std::size_t... I>
py::object call_each(Result (*function)(Arguments...), const char* name, Checks checks,
                     const py::args& arguments, std::index_sequence<I...> /*places*/) {
  if (arguments.size() != sizeof...(I)) throw py::type_error("the wrong number of arguments");
  [[maybe_unused]] const auto argument = [&](std::size_t place) {
    return py::handle(PyTuple_GET_ITEM(arguments.ptr(), place));
  };
  const std::optional<Index> length = common_length(arguments);
  const Index count = length.value_or(0);
  if constexpr (!(std::is_same_v<Arguments, Row> || ...)) {
    if (!length) return py::cast(function(argument(I).template cast<std::decay_t<Arguments>>()...));
  }
  auto make = [function, columns = std::tuple(Column<std::decay_t<Arguments>>(argument(I))...)](
                  [[maybe_unused]] Index i, [[maybe_unused]] Step::Cache& cache,
                  [[maybe_unused]] bool is_dry_run = false) {
    return function(std::get<I>(columns).at(i, cache, is_dry_run)...);
  };
  if constexpr (std::is_same_v<Result, Profile>) {
    if (checks != Checks::nothing) {
      for_each_index(
          count, [&](Index i, Step::Cache& cache) { make(i, cache, checks == Checks::numbers); });
    }
    return new_array(count, std::move(make), name, arguments);
  } else {
    constexpr bool is_point = std::is_same_v<Result, Point>;
    Vector results = is_point ? Vector({count, Index{2}}) : Vector(count);
    double* out = results.mutable_data();
    for_each_index(count, [&](Index i, Step::Cache& cache) {
      if constexpr (is_point) {
        std::tie(out[2 * i], out[2 * i + 1]) = fields(make(i, cache));
      } else {
        out[i] = make(i, cache);
      }
    });
    return results;
  }
}

template <class Result, class... Arguments>
void def_each(py::module_& module, const char* name, Result (*function)(Arguments...),
              Checks checks) {
  module.def(name, [=](const py::args& arguments) {
    return call_each(function, name, checks, arguments, std::index_sequence_for<Arguments...>{});
  });
}

/// Binds a function that gives a `Profile`, a double or a `Point`. Each of its arguments that is a
/// double, an optional one, a `Matrix` or a `Profile` may be an array. Pickles store `name` and the
/// arguments, so neither may change after a release.
template <class Function>
void def_each(py::module_& module, const char* name, Function function,
              Checks checks = Checks::numbers) {
  def_each(module, name, +function, checks);
}

}  // namespace kresample::bindings
