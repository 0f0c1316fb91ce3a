// Defines what profiles.hpp declares.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "../../profiles.hpp"
#include "../base/batch.hpp"
#include "../profile/joined_stamps.hpp"
#include "profile.hpp"

namespace kresample {

namespace detail {
/// Checks that there is a valid scale for each of `count` profiles.
inline void check_scales(const PerProfile<Matrix>& scale, Index count) {
  scale.require_count(count, "scale");
  if (scale.is_shared()) checked_scale(scale[0]);
  for (Index i = 0; i < count && !scale.is_shared(); ++i)
    with_profile_index(i, [&] { checked_scale(scale[i]); });
}
}  // namespace detail

KRESAMPLE_FUNCTION Profiles::Profiles(Index count, std::function<Profile(Index)> make)
    : count_(count), make_(std::make_shared<std::function<Profile(Index)>>(std::move(make))) {
  detail::require(count >= 0, "count must not be negative, but is ", count);
  detail::require(bool(*make_), "make must be a function, but is empty");
}

KRESAMPLE_FUNCTION Profiles::Profiles(std::vector<Profile> profiles)
    : count_(Index(profiles.size())),
      make_(std::make_shared<std::function<Profile(Index)>>(
          [all = std::move(profiles)](Index i) { return all[i]; })) {}

KRESAMPLE_FUNCTION Profile Profiles::operator[](Index i) const {
  detail::require(i >= 0 && i < count_, "index ", i, " is out of range for ", count_, " profiles");
  return (*make_)(i);
}

KRESAMPLE_FUNCTION Profile Profiles::sum() const {
  std::vector<Profile> terms;
  terms.reserve(count_);
  for (Index i = 0; i < count_; ++i) {
    detail::check_interrupt(100);
    terms.push_back(detail::with_profile_index(i, [&] { return (*make_)(i); }));
  }
  return weighted_sum(terms, std::vector<double>(count_, 1).data());
}

KRESAMPLE_FUNCTION Shape Profiles::shape_for(const PerProfile<Matrix>& scale) const {
  detail::check_scales(scale, count_);
  Index side = 0;
  for (Index i = 0; i < count_; ++i) {
    // `enclosing_side` returns at least `side`. `with_profile_index` adds i to any error.
    side = detail::with_profile_index(
        i, [&] { return detail::enclosing_side(model_of((*make_)(i)), scale[i], side); });
  }
  side = std::max(side, detail::least_side);
  return {side, side};
}

KRESAMPLE_FUNCTION std::vector<Image> Profiles::draw(Shape shape, const PerProfile<Matrix>& scale,
                                                     const BatchOptions& options) const {
  detail::check_request(shape, /*scale=*/1, options);  // `draw_into` checks the true scales.
  std::vector<Image> images(count_, Image(shape));
  draw_into([&](Index i) -> View<double> { return images[i]; }, scale, options);
  return images;
}

KRESAMPLE_FUNCTION void Profiles::draw_into(const Outputs& out, const PerProfile<Matrix>& scale,
                                            const BatchOptions& options) const {
  detail::check_scales(scale, count_);
  if (const auto& centers = options.centers) {
    detail::require(Index(centers->size()) == count_, "center has ", centers->size(),
                    " entries, but there are ", count_, " profiles");
    for (Index i = 0; i < count_; ++i)
      detail::with_profile_index(i, [&] { detail::require_finite((*centers)[i], "center"); });
  }
  detail::Batch(count_, options, options.on_progress).run([&](Index i, DrawOptions& own) {
    if (options.centers) own.center = (*options.centers)[i];
    return detail::draw_to_view(model_of((*make_)(i)), out(i), scale[i], own).warnings;
  });
}

KRESAMPLE_FUNCTION Profile weighted_sum(const std::vector<Profile>& profiles,
                                        const double* weights) {
  std::vector<detail::Model> terms;
  terms.reserve(profiles.size());
  for (const Profile& profile : profiles) {
    const double weight = *weights++;
    detail::require_finite(weight, "weights");
    detail::Model& term = terms.emplace_back(model_of(profile));
    term.flux *= weight;
    term.amplitude *= weight;
    detail::require(std::isfinite(term.amplitude), "a term's flux overflows a double; rescale it");
  }
  // Stamps that differ only in their pixel values are added into one, which is quicker to draw.
  return Profile(detail::can_join_stamps(terms) ? detail::joined_stamps(terms)
                                                : detail::sum_model(std::move(terms)));
}

}  // namespace kresample
