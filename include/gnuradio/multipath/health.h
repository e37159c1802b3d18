// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

namespace gr::multipath
{

struct Health {
    bool finite = true;
    bool clipped = false; ///< Whether any row has flat tops, whatever its full scale.
};

/// Of a frame's [input, sample].
Health health(const Rows<float>& samples);

} // namespace gr::multipath
