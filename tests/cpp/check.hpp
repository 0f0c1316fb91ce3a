// A small test harness: TEST(name) { ... } registers a test, and a failed check throws.
#pragma once

#include <cmath>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>

namespace check {

inline std::map<std::string, void (*)()>& tests() {
  static std::map<std::string, void (*)()> all;
  return all;
}

inline bool add(const char* name, void (*test)()) noexcept {
  return tests().emplace(name, test).second;
}

template <class... Parts>
[[noreturn]] void fail(const char* where, const Parts&... parts) {
  std::ostringstream message;
  message.precision(12);
  message << where << ": ";
  (message << ... << parts);
  throw std::logic_error(message.str());
}

inline void holds(const char* where, bool condition) {
  if (!condition) fail(where, "is false");
}

inline void near(const char* where, double found, double expected, double tolerance) {
  if (std::abs(found - expected) <= tolerance) return;
  fail(where, found, " is not within ", tolerance, " of ", expected);
}

template <class Error, class Call>
void throws(const char* where, const std::string& words, const Call& call) {
  try {
    call();
  } catch (const Error& error) {
    if (std::string(error.what()).find(words) != std::string::npos) return;
    fail(where, "'", error.what(), "' does not say '", words, "'");
  }
  fail(where, "did not throw");
}

}  // namespace check

#define TEST(name)                                              \
  inline void name();                                           \
  inline const bool name##_is_listed = check::add(#name, name); \
  inline void name()

#define CHECK_QUOTE(text) #text
#define CHECK_PLACE(line) __FILE__ ":" CHECK_QUOTE(line)
#define CHECK(...) check::holds(CHECK_PLACE(__LINE__), __VA_ARGS__)
#define CHECK_NEAR(...) check::near(CHECK_PLACE(__LINE__), __VA_ARGS__)
#define CHECK_THROWS(Error, words, ...) \
  check::throws<Error>(CHECK_PLACE(__LINE__), words, [&] { static_cast<void>(__VA_ARGS__); })
#define CHECK_REJECTS(words, ...) CHECK_THROWS(std::invalid_argument, words, __VA_ARGS__)
