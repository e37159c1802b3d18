// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/joint.h>

#include <algorithm>
#include <numeric>

/// What the files of Joint share.
namespace gr::multipath
{

/// The coherence from which two paths pull at each other.
inline constexpr double kCoupled = 0.03;

/// The path, and then those that pull at it.
inline std::vector<int> with_neighbours(const Hypothesis& held, int index)
{
    std::vector<int> group{index};
    for (int other = 0; other < held.size(); ++other)
        if (held.coherence()(index, other) > kCoupled)
            group.push_back(other);
    return group;
}

/// 0 to count - 1, by rising key.
template <class Key>
std::vector<int> ranked(int count, const Key& key)
{
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return key(a) < key(b); });
    return order;
}

template <class T>
std::vector<T> joined(std::vector<T> first, const std::vector<T>& second)
{
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

inline std::vector<Path> but_first(const Fit& fit)
{
    return {fit.paths().begin() + 1, fit.paths().end()};
}

} // namespace gr::multipath
