// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/crowds.h>

#include <algorithm>

namespace gr::multipath
{
namespace
{

/// The paths from which a cluster of close ones is a crowd.
constexpr int kMany = 6;
/// Paths cancel if their own energies add up to this many times that of their sum.
constexpr double kCancelling = 3;
/// The share of a user's energy that may be lost by merging the pairs that cannot be parted.
constexpr double kLost = 0.01;
/// The share that may stand out in the residual and still not be taken up: among many close
/// paths, and among any.
constexpr double kRefused = 0.005, kRefusedAnyhow = 0.03;

/// The energy of a group of paths, and the sum of their own energies.
struct Energies {
    Energies(const Eigen::MatrixXd& products, const std::vector<int>& group)
    {
        for (const int i : group) {
            apart += products(i, i);
            for (const int k : group)
                together += products(i, k);
        }
    }

    double together = 0, apart = 0;
};

/// The groups that closeness joins.
std::vector<std::vector<int>> clusters(const Eigen::MatrixXd& coherence, std::vector<int> left)
{
    std::vector<std::vector<int>> found;
    while (!left.empty()) {
        auto& cluster = found.emplace_back(1, left.back());
        left.pop_back();
        for (std::size_t i = 0; i < cluster.size(); ++i) {
            const auto joining = std::partition(left.begin(), left.end(), [&](int other) {
                return coherence(cluster[i], other) <= kClose;
            });
            cluster.insert(cluster.end(), joining, left.end());
            left.erase(joining, left.end());
        }
    }
    return found;
}

} // namespace

std::vector<double> crowds_forming(const Hypothesis& held, int max_paths,
                                   const std::vector<double>& refused)
{
    std::vector<double> energies(refused.size());
    if (refused == energies && (held.size() < kMany || !held.any_close()))
        return energies;
    const Eigen::MatrixXd products = held.products();
    for (int user = 0; user < static_cast<int>(energies.size()); ++user) {
        const std::vector<int> own = held.own(user);
        const auto count = static_cast<int>(own.size());
        if (held.noise().crowded()[user] > 0 || count < kMany / 2)
            continue;
        int close = 0;
        bool cancelling = false;
        for (const auto& cluster : clusters(held.coherence(), own)) {
            const auto size = static_cast<int>(cluster.size());
            const Energies sums(products, cluster);
            close += size > 1 ? size : 0;
            cancelling |= size >= kMany && sums.apart > kCancelling * sums.together;
        }
        const double energy = Energies(products, own).together;
        const bool overfull = count >= max_paths && close >= kMany;
        const double bar = count >= kMany && close ? kRefused : kRefusedAnyhow;
        if (overfull || cancelling || refused[user] > bar * energy)
            energies[user] = energy;
    }
    return energies;
}

std::vector<double> crowds_left(const Hypothesis& fitted, const Hypothesis& reported)
{
    std::vector<double> energies(fitted.noise().crowded().size());
    if (fitted.size() < kMany || !fitted.any_close())
        return energies;
    for (int user = 0; user < static_cast<int>(energies.size()); ++user) {
        const std::vector<int> was = fitted.own(user), now = reported.own(user);
        if (fitted.noise().crowded()[user] > 0 || was.size() < kMany)
            continue;
        const double energy = Energies(fitted.products(), was).together;
        const Energies merged(reported.products(), now);
        double sizes = 0, unsure = 0;
        for (const int index : now) {
            sizes += std::norm(reported.paths()[index].gain);
            unsure += fitted.fit().noise_power() * reported.precision().gain_variance[index];
        }
        const bool lossy = merged.together < (1 - kLost) * energy && now.size() < was.size();
        if (lossy || (merged.apart > kCancelling * energy && unsure > 0.01 * sizes))
            energies[user] = energy;
    }
    return energies;
}

} // namespace gr::multipath
