// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <memory>
#include <vector>

namespace gr::multipath
{

/// A batch of unnormalised, out-of-place transforms that leave their input alone.
///
/// Plans are estimated, never measured, so that every run rounds alike. One object may run on
/// several threads at once. Arrays must start on a 16-byte boundary.
template <class T>
class Fft
{
public:
    enum Direction { kForward = -1, kBackward = 1 };

    /// A length, with the distance between neighbours in the input and in the output.
    struct Loop {
        Index count = 1;
        Index in_stride = 1;
        Index out_stride = 1;
    };

    Fft(Direction direction, Loop transform, const std::vector<Loop>& batch = {});

    void operator()(const std::complex<T>* in, std::complex<T>* out) const;

private:
    std::shared_ptr<void> plan_;
};

/// The smallest length, no less than `least`, that transforms quickly.
Index fast_length(Index least);

} // namespace gr::multipath
