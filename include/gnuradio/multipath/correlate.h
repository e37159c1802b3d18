// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fft.h>
#include <gnuradio/multipath/stream.h>

namespace gr::multipath
{

/// One user's frame as the correlator looks for it.
struct Replica {
    Matrix waveforms;      ///< Orthonormal rows that span what its antennas send.
    double threshold = 1;  ///< The statistic that earns a score of 1.
    double band_share = 1; ///< The share of the sample rate that the user occupies.
};

/// Scores each sample of a segment as the start of a frame.
///
/// The antennas are combined into the segment's strongest eigenbeams, which needs no calibration.
/// Each beam is correlated with each user's whole frame at each Doppler shift, and normalised by
/// the energy under the frame, so that noise of any level scores alike. Threads may share one.
class Correlator
{
public:
    /// `shifts` are Doppler shifts in bins of an FFT of `segment_len` samples.
    Correlator(const std::vector<Replica>& replicas, std::vector<int> shifts, int segment_len);

    Index frame_len() const { return frame_len_; }
    Index segment_len() const { return segment_len_; }
    Index starts() const { return segment_len_ - frame_len_ + 1; }

    /// The scores of starts() samples from `start` on. The beams are taken from the segment's
    /// samples [focus, focus + focus_len). Samples that are not finite count as zeros.
    Eigen::VectorXf score(const Stream& stream, Place start, Index focus, Index focus_len) const;

private:
    struct Spectra {
        Rows<float> conjugate;
        Eigen::VectorXf density; ///< Power spectrum, of mean 1.
        float threshold;
        float band_share;
    };

    void score_beam(const std::complex<float>* beam, Eigen::VectorXf& scores) const;

    Index frame_len_;
    Index segment_len_;
    std::vector<int> shifts_;
    std::vector<Spectra> users_;
    Fft<float> forward_;
    Fft<float> backward_;
};

} // namespace gr::multipath
