// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <vector>

namespace gr::multipath
{

/// Calls `work` with each index below `count`, on up to `threads` threads, this one among them.
template <class Work>
void in_parallel(Index count, Index threads, const Work& work)
{
    std::atomic<Index> taken{0};
    const auto share = [&] {
        for (Index i = taken++; i < count; i = taken++)
            work(i);
    };
    std::vector<std::future<void>> helpers;
    for (Index i = 1; i < std::min(threads, count); ++i)
        helpers.push_back(std::async(std::launch::async, share));
    share();
    for (auto& helper : helpers)
        helper.get();
}

} // namespace gr::multipath
