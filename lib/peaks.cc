// SPDX-License-Identifier: GPL-3.0-or-later
#include "parallel.h"

#include <gnuradio/multipath/peaks.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{

PeakSearch::PeakSearch(std::shared_ptr<const Correlator> correlator, Place start, Index apart,
                       Index prefix, Index ahead, Index threads)
    : correlator_(std::move(correlator)), apart_(apart), prefix_(prefix), ahead_(ahead),
      threads_(threads), cursor_(start), origin_(start)
{
    if (apart < 1 || apart >= correlator_->starts() || ahead < 1)
        throw std::invalid_argument("a segment must hold the starts between two peaks");
}

std::optional<Place> PeakSearch::next(const Stream& stream, bool ended)
{
    const Index length = correlator_->segment_len();
    while (peaks_.empty()) {
        const Place start = scored();
        settle(ended && start >= stream.end());
        if (!peaks_.empty())
            break;
        if (start >= stream.end() || (start + length > stream.end() && !ended))
            return std::nullopt;
        score_more(stream);
    }
    const Place peak = peaks_.back();
    if (peak + length > stream.end() && !ended)
        return std::nullopt;
    peaks_.pop_back();
    return sharpened(stream, peak);
}

float PeakSearch::score_at(Place place) const
{
    return place >= origin_ && place < scored() ? scores_[place - origin_] : 0;
}

/// The first of the highest, from a place that has been scored.
Place PeakSearch::highest(Place from, Place to) const
{
    const auto at = [&](Place place) { return scores_.begin() + (place - origin_); };
    return from + (std::max_element(at(from), at(std::min(to, scored()))) - at(from));
}

void PeakSearch::score_more(const Stream& stream)
{
    const Index past = std::clamp<Place>(cursor_ - apart_, origin_, scored()) - origin_;
    scores_.erase(scores_.begin(), scores_.begin() + past);
    origin_ += past;

    const Index starts = correlator_->starts(), length = correlator_->segment_len();
    const Place first = scored();
    const Index count = std::clamp<Index>((stream.end() - first - length) / starts + 1, 1, ahead_);
    scores_.resize(scores_.size() + count * starts);
    in_parallel(count, threads_, [&](Index i) {
        const Place start = first + i * starts;
        Eigen::VectorXf::Map(&scores_[start - origin_], starts) =
            correlator_->score(stream, start, 0, length);
    });
}

/// Finds the next peaks, as soon as no later score can overrule them.
void PeakSearch::settle(bool ended)
{
    if (cursor_ >= scored())
        return;
    const auto above = std::find_if(scores_.begin() + (cursor_ - origin_), scores_.end(),
                                    [](float score) { return score > 1; });
    const Place first = cursor_ = origin_ + (above - scores_.begin());
    if (above == scores_.end())
        return;
    Place best = first;
    while (true) {
        if (best + apart_ > scored() && !ended)
            return;
        const Place higher = highest(best, best + apart_);
        if (higher == best)
            break;
        best = higher;
    }
    cursor_ = best + apart_;
    // The climb may have passed weaker frames by way of this one's sidelobes.
    peaks_ = {best};
    while (peaks_.back() - apart_ >= first)
        peaks_.push_back(highest(first, peaks_.back() - apart_ + 1));
}

/// The peak again, where pilots that repeat give it rivals whole symbols away.
///
/// Segments differ in their beams, so rivals are compared within one, aimed at this frame.
Place PeakSearch::sharpened(const Stream& stream, Place peak) const
{
    const Index side = apart_ / 2;
    float rival = 0;
    for (Index away = prefix_ + 3; away <= side; ++away)
        rival = std::max({rival, score_at(peak - away), score_at(peak + away)});
    if (rival <= 0.7F * score_at(peak))
        return peak;
    Index best = 0;
    correlator_->score(stream, peak - side, side, correlator_->frame_len())
        .head(2 * side + 1)
        .maxCoeff(&best);
    return peak - side + best;
}

} // namespace gr::multipath
