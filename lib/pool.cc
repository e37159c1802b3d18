// SPDX-License-Identifier: GPL-3.0-or-later
#include "shelf.h"

namespace gr::multipath
{

std::shared_ptr<Matrix> pooled(Index rows, Index columns)
{
    constexpr Index kMostValues = Index{1} << 22; // 64 MB
    // Never destroyed, as matrices may outlive statics.
    static auto* const shelf =
        new Shelf<Matrix>(std::min<std::size_t>(48 * busy_threads(), 512), kMostValues);
    auto matrix = shelf->take(rows * columns);
    if (!matrix)
        matrix = std::make_unique<Matrix>();
    matrix->resize(rows, columns);
    return {matrix.release(),
            [](Matrix* held) { shelf->keep(std::unique_ptr<Matrix>(held), held->size()); }};
}

} // namespace gr::multipath
