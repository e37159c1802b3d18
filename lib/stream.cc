// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/stream.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::multipath
{
namespace
{

/// Interleaved samples are parted this many at a time, so that they stay in the cache meanwhile.
constexpr Index kInterleavedRun = 64;

void copy(const Stream::Source& source, Index from, Index count, Single* out)
{
    if (source.stride == 1)
        std::copy_n(source.samples + from, count, out);
    else
        for (Index i = 0; i < count; ++i)
            out[i] = source.samples[(from + i) * source.stride];
}

} // namespace

Index Stream::slot(Place place) const
{
    const Index length = ring_.cols();
    return (place % length + length) % length;
}

void Stream::lend(std::vector<Source> sources, Index count)
{
    if (sources.empty() || static_cast<Index>(sources.size()) != inputs())
        throw std::invalid_argument("the samples need a row for each antenna");
    keep();
    lent_ = std::move(sources);
    lent_count_ = count;
}

void Stream::keep()
{
    const Index count = std::exchange(lent_count_, 0);
    if (count == 0)
        return;
    const Index forgotten = std::max<Place>(first_ - end_, 0);
    for (Source& source : lent_)
        source.samples += forgotten < count ? forgotten * source.stride : 0;
    end_ += forgotten;
    store(lent_, count - forgotten);
}

void Stream::store(const std::vector<Source>& sources, Index count)
{
    if (const Index held = end_ - first_; held + count > ring_.cols()) {
        const Rows<float> kept = read(first_, held);
        ring_.resize(inputs(), (held + count) * 5 / 4);
        std::vector<Source> rows;
        for (Index input = 0; input < inputs(); ++input)
            rows.push_back({kept.data() + input * held, 1});
        end_ = first_;
        store(rows, held);
    }
    const Index longest = sources[0].stride == 1 ? count : kInterleavedRun;
    for (Index done = 0; done < count;) {
        const Index at = slot(end_), run = std::min({longest, count - done, ring_.cols() - at});
        for (Index input = 0; input < inputs(); ++input)
            copy(sources[input], done, run, &ring_(input, at));
        done += run;
        end_ += run;
    }
}

void Stream::forget(Place before)
{
    first_ = std::clamp(before, first_, end());
}

void Stream::read(Index input, Place start, Index count, Single* out) const
{
    const Place stop = start + count;
    const Place from = std::clamp(first_, start, stop), to = std::clamp(end(), from, stop);
    std::fill(out, out + (from - start), Single{});
    std::fill(out + (to - start), out + count, Single{});
    const Place seam = std::clamp(end_, from, to);
    if (seam < to)
        copy(lent_[input], seam - end_, to - seam, out + (seam - start));
    for (Place place = from; place < seam;) {
        const Index at = slot(place), run = std::min<Index>(seam - place, ring_.cols() - at);
        std::copy_n(&ring_(input, at), run, out + (place - start));
        place += run;
    }
}

Rows<float> Stream::read(Place start, Index count, Index step) const
{
    if (count < 0 || step < 1)
        throw std::invalid_argument("a stream is read forwards");
    Rows<float> out((inputs() + step - 1) / step, count);
    for (Index row = 0; row < out.rows(); ++row)
        read(row * step, start, count, out.data() + row * count);
    return out;
}

} // namespace gr::multipath
