// Lets any argument of a function be an array, with one entry for each profile.
//
// An array of profiles is the function and its arguments. It makes a profile when one is asked for,
// without the GIL, so it takes no more memory than its numbers.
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

/// One call in an array's history.
class Step {
 public:
  /// What steps have made for the one profile in hand. A step that is used twice must give the same
  /// object twice, or a PSF that is removed and put back would not cancel.
  using Made = std::vector<std::pair<const Step*, Profile>>;

  explicit Step(std::function<Profile(Index, Made&)> make) : make_(std::move(make)) {}

  void count_use() const { ++uses_; }

  Profile at(Index i, Made& made) const {
    if (uses_ < 2) return make_(i, made);
    for (const auto& [step, profile] : made) {
      if (step == this) return profile;
    }
    Profile profile = make_(i, made);
    return made.emplace_back(this, std::move(profile)).second;
  }

 private:
  std::function<Profile(Index, Made&)> make_;
  mutable std::atomic<Index> uses_{0};
};

/// Python's `_core.Profiles`.
struct Array {
  Index count;
  std::shared_ptr<const Step> last;
  int steps;  // In its whole history, counting one that is used twice as two.
  /// The function's name and its arguments, whose memory the steps read.
  const char* name;
  py::tuple arguments;
};

/// Valid for as long as `array` lives.
inline Profiles profiles_of(py::handle array) {
  const auto& own = array.cast<const Array&>();
  return {own.count, [last = own.last](Index i) {
            Step::Made made;
            return last->at(i, made);
          }};
}

/// From one matrix as a tuple, or from an N x 2 x 2 array.
PerProfile<Matrix> scales_of(py::handle scale);

/// Calls Python's `progress(finished)`, from a thread that has released the GIL.
inline void tell(py::handle progress, Index finished, const Unlocked& unlocked) {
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

/// An argument, as each profile sees it. The Python layer has checked an array's shape.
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

  decltype(auto) at(Index i, Step::Made& /*made*/, bool /*is_trial*/) const {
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

/// One profile, an array of them, or a NumPy array of objects.
template <>
class Column<Profile> {
 public:
  explicit Column(py::handle source);

  Profile at(Index i, Step::Made& made, bool is_trial) const {
    if (step_ == nullptr) return listed_[listed_.size() > 1 ? i : 0];
    return is_trial ? listed_[0] : step_->at(i, made);
  }

 private:
  std::shared_ptr<const Step> step_;
  std::vector<Profile> listed_;  // With a step, a point that stands in for its profiles.
};

/// What a function can find wrong. Each profile of a new array is made once, so that an error comes
/// before any work. Where only numbers can be wrong, the earlier steps are spared.
enum class Checks : std::uint8_t { nothing, numbers, profiles };

/// The one length of the arrays among the arguments, if there are any.
std::optional<Index> common_length(const py::args& arguments);
/// Calls `visit` for each profile, without the GIL. An error gives the index.
void for_each_index(Index count, const std::function<void(Index, Step::Made&)>& visit);
py::object new_array(Index count, std::function<Profile(Index, Step::Made&)> make, const char* name,
                     const py::args& arguments);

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
                  [[maybe_unused]] Index i, [[maybe_unused]] Step::Made& made,
                  [[maybe_unused]] bool is_trial = false) {
    return function(std::get<I>(columns).at(i, made, is_trial)...);
  };
  if constexpr (std::is_same_v<Result, Profile>) {
    if (checks != Checks::nothing) {
      for_each_index(count,
                     [&](Index i, Step::Made& made) { make(i, made, checks == Checks::numbers); });
    }
    return new_array(count, std::move(make), name, arguments);
  } else {
    constexpr bool is_point = std::is_same_v<Result, Point>;
    Vector results = is_point ? Vector({count, Index{2}}) : Vector(count);
    double* out = results.mutable_data();
    for_each_index(count, [&](Index i, Step::Made& made) {
      if constexpr (is_point) {
        std::tie(out[2 * i], out[2 * i + 1]) = fields(make(i, made));
      } else {
        out[i] = make(i, made);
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
/// arguments, so those of a release stay.
template <class Function>
void def_each(py::module_& module, const char* name, Function function,
              Checks checks = Checks::numbers) {
  def_each(module, name, +function, checks);
}

}  // namespace kresample::bindings
