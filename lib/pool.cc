// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/types.h>

#include <algorithm>
#include <mutex>
#include <vector>

namespace gr::multipath
{
namespace
{

constexpr std::size_t kMostIdle = 64;
constexpr Index kMostValues = Index{1} << 22; // 64 MB

struct Pool {
    std::unique_ptr<Matrix> take(Index size)
    {
        const std::lock_guard<std::mutex> guard(lock);
        const auto found = std::find_if(idle.rbegin(), idle.rend(),
                                        [&](const auto& each) { return each->size() == size; });
        if (found == idle.rend())
            return std::make_unique<Matrix>();
        auto matrix = std::move(*found);
        idle.erase(std::next(found).base());
        values -= size;
        return matrix;
    }

    void keep(std::unique_ptr<Matrix> matrix)
    {
        const std::lock_guard<std::mutex> guard(lock);
        values += matrix->size();
        idle.push_back(std::move(matrix));
        while (idle.size() > kMostIdle || values > kMostValues) {
            values -= idle.front()->size();
            idle.erase(idle.begin());
        }
    }

    std::mutex lock;
    std::vector<std::unique_ptr<Matrix>> idle; ///< The oldest first.
    Index values = 0;
};

} // namespace

std::shared_ptr<Matrix> pooled(Index rows, Index columns)
{
    static Pool* const pool = new Pool; // Never destroyed, as matrices may outlive statics.
    auto matrix = pool->take(rows * columns);
    matrix->resize(rows, columns);
    return {matrix.release(), [](Matrix* held) { pool->keep(std::unique_ptr<Matrix>(held)); }};
}

} // namespace gr::multipath
