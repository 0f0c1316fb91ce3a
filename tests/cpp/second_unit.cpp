// A second translation unit. A definition that lacks `inline` fails to link with it, and state that
// is not shared between units fails a test.
#include <kresample/kresample.hpp>

void set_limits_elsewhere(const kresample::Limits& limits) { kresample::set_limits(limits); }
