// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <cstdint>
#include <vector>

namespace gr::multipath
{

/// A sample's number in its stream.
using Place = std::int64_t;

/// The part of a stream that is still needed: a ring, which grows as it must. Zeros stand beyond
/// it. Threads may read at once, but not while it changes.
class Stream
{
public:
    /// One input's next samples, `stride` values apart.
    struct Source {
        const Single* samples;
        Index stride;
    };

    Stream(Index inputs, Place start) : ring_(inputs, 1), first_(start), end_(start) {}

    Index inputs() const { return ring_.rows(); }
    Place end() const { return end_ + lent_count_; } ///< The place after the last sample appended.

    /// Appends without copying. The sources must last until keep(), which copies what has not been
    /// forgotten by then. Throws std::invalid_argument unless there is a source for each input.
    void lend(std::vector<Source> sources, Index count);
    void keep();

    void forget(Place before);

    void read(Index input, Place start, Index count, Single* out) const;

    /// [input, sample], of every `step`-th input.
    Rows<float> read(Place start, Index count, Index step = 1) const;

private:
    Index slot(Place place) const;
    void store(const std::vector<Source>& sources, Index count);

    Rows<float> ring_;
    Place first_, end_; ///< Of what is still needed, and of the ring.
    std::vector<Source> lent_;
    Index lent_count_ = 0;
};

} // namespace gr::multipath
