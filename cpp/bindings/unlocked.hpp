// Working without the GIL. pybind11's own guards abort the process if a daemon thread holds one
// when Python exits, and cannot be interrupted.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <kresample/interrupt.hpp>
#include <utility>

namespace kresample::bindings {

/// Runs `call`, a call to Python's C interface that may take the GIL. If Python is exiting, such a
/// call kills a daemon thread by unwinding its stack, and that would abort the process in our
/// destructors. So the unwinding is caught, and the thread sleeps until the process ends. Python
/// 3.14 does the same by itself.
template <class Call>
auto or_sleep_at_exit(const Call& call) {
  try {
    return call();
  } catch (...) {
    for (;;) pause();
  }
}

/// Releases the GIL for as long as it lives. Long work takes the GIL back about ten times a second,
/// to run Python's signal handlers and the condition from `stop_when`.
class Unlocked {
 public:
  /// Holds the GIL again, within an `Unlocked` of the same thread.
  class Relocked {
   public:
    explicit Relocked(const Unlocked& outer) : outer_(outer) { outer_.lock(); }
    Relocked(const Relocked&) = delete;
    Relocked& operator=(const Relocked&) = delete;
    ~Relocked() { outer_.unlock(); }

   private:
    const Unlocked& outer_;
  };

  Unlocked() : stop_([this] { return poll(); }) { unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { lock(); }

  /// For threads that signals do not reach: once `condition()` is true, this thread's long calls
  /// raise KeyboardInterrupt.
  static void stop_when(const pybind11::function& condition) {
    const pybind11::handle of_thread = PyThreadState_GetDict();
    of_thread[condition_key] = condition;
  }

 private:
  static constexpr const char* condition_key = "kresample.stop_when";

  void unlock() const { released_ = PyEval_SaveThread(); }
  void lock() const {
    or_sleep_at_exit([this] { PyEval_RestoreThread(std::exchange(released_, nullptr)); });
  }

  /// Needs the GIL. If it returns true, a Python exception has been set.
  static bool should_stop() {
    if (PyErr_CheckSignals() != 0) return true;
    PyObject* condition = PyDict_GetItemString(PyThreadState_GetDict(), condition_key);
    if (condition == nullptr) return false;
    PyObject* answer = PyObject_CallNoArgs(condition);
    if (answer != nullptr && PyObject_IsTrue(answer) == 1) PyErr_SetNone(PyExc_KeyboardInterrupt);
    Py_XDECREF(answer);
    return PyErr_Occurred() != nullptr;
  }

  bool poll() const {
    if (released_ == nullptr) return false;  // Python code is running, and sees signals itself.
    const Relocked locked(*this);
    if (or_sleep_at_exit(should_stop)) throw pybind11::error_already_set();
    return false;
  }

  mutable PyThreadState* released_ = nullptr;
  mutable StopWhen stop_;
};

template <class Work>
auto without_gil(const Work& work) {
  const Unlocked unlocked;
  return work();
}

}  // namespace kresample::bindings
