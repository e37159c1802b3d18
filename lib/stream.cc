// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/stream.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// Interleaved samples are parted this many at a time, so that they stay in the cache meanwhile.
constexpr Index kInterleavedRun = 64;

} // namespace

Index Stream::slot(Place place) const
{
    const Index length = ring_.cols();
    return (place % length + length) % length;
}

void Stream::append(const std::vector<Source>& sources, Index count)
{
    if (sources.empty() || static_cast<Index>(sources.size()) != inputs())
        throw std::invalid_argument("the samples need a row for each antenna");
    if (const Index held = end_ - first_; held + count > ring_.cols()) {
        const Rows<float> kept = read(first_, held);
        ring_.resize(inputs(), (held + count) * 5 / 4);
        std::vector<Source> rows;
        for (Index input = 0; input < inputs(); ++input)
            rows.push_back({kept.data() + input * held, 1});
        end_ = first_;
        append(rows, held);
    }
    const Index longest = sources[0].stride == 1 ? count : kInterleavedRun;
    for (Index done = 0; done < count;) {
        const Index at = slot(end_), run = std::min({longest, count - done, ring_.cols() - at});
        for (Index input = 0; input < inputs(); ++input) {
            const auto [samples, stride] = sources[input];
            Single* out = &ring_(input, at);
            if (stride == 1)
                std::copy_n(samples + done, run, out);
            else
                for (Index i = 0; i < run; ++i)
                    out[i] = samples[(done + i) * stride];
        }
        done += run;
        end_ += run;
    }
}

void Stream::forget(Place before)
{
    first_ = std::clamp(before, first_, end_);
}

void Stream::read(Index input, Place start, Index count, Single* out) const
{
    const Place stop = start + count;
    const Place from = std::clamp(first_, start, stop), to = std::clamp(end_, from, stop);
    std::fill(out, out + (from - start), Single{});
    std::fill(out + (to - start), out + count, Single{});
    for (Place place = from; place < to;) {
        const Index at = slot(place), run = std::min<Index>(to - place, ring_.cols() - at);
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
