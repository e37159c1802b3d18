// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/correlate.h>

#include <optional>

namespace gr::multipath
{

/// Searches a stream for the places at which frames may begin.
///
/// It scores segments at fixed places from `start`, and gives the peaks that no higher one
/// overlaps. They depend neither on how the samples arrive nor on the number of threads.
class PeakSearch
{
public:
    /// Peaks lie `apart` or more from each other. Up to `ahead` segments are scored at once, on up
    /// to `threads` threads.
    PeakSearch(std::shared_ptr<const Correlator> correlator, Place start, Index apart, Index prefix,
               Index ahead, Index threads);

    /// No peak is still to come before this sample.
    Place position() const { return peaks_.empty() ? cursor_ : peaks_.back(); }

    /// The next peak, or none if the samples so far do not settle one.
    std::optional<Place> next(const Stream& stream, bool ended);

private:
    Place scored() const { return origin_ + static_cast<Place>(scores_.size()); }
    float score_at(Place place) const;
    Place highest(Place from, Place to) const;
    void score_more(const Stream& stream);
    void settle(bool ended);
    Place sharpened(const Stream& stream, Place peak) const;

    std::shared_ptr<const Correlator> correlator_;
    Index apart_, prefix_, ahead_, threads_;
    Place cursor_; ///< Peaks before this are settled.
    Place origin_; ///< Of the scores.
    std::vector<float> scores_;
    std::vector<Place> peaks_; ///< The latest first.
};

} // namespace gr::multipath
