// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/health.h>
#include <gnuradio/multipath/kernels.h>

namespace gr::multipath
{

Health health(const Rows<float>& samples)
{
    Health out;
    const Index length = 2 * samples.cols();
    for (Index row = 0; row < samples.rows(); ++row) {
        const float* parts = reinterpret_cast<const float*>(samples.data()) + row * length;
        const float peak = kernels::largest(parts, length);
        if (!std::isfinite(peak))
            return {false, false};
        int flat = 0, near = 0;
        for (Index i = 0; i < length; ++i) {
            flat += std::abs(parts[i]) > 0.9995F * peak;
            near += std::abs(parts[i]) > 0.9F * peak;
        }
        // A waveform that repeats reaches its peak often too, but comes near it more often.
        out.clipped |= flat >= 4 && 2 * flat > near + 4;
    }
    return out;
}

} // namespace gr::multipath
