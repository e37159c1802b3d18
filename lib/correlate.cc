// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/correlate.h>
#include <gnuradio/multipath/eigensystem.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

constexpr Index kMostBeams = 3;
/// More antennas cost more than they add to finding a frame.
constexpr Index kMostAntennas = 64;

/// Zeroes what is not finite, brings the largest value near 1 and takes out any DC offset.
/// False if there are only zeros.
bool normalise(Rows<float>& segment)
{
    Eigen::Map<Eigen::ArrayXf> parts(reinterpret_cast<float*>(segment.data()), 2 * segment.size());
    float top = kernels::largest(parts.data(), parts.size());
    if (!(top <= std::numeric_limits<float>::max())) {
        parts = parts.isFinite().select(parts, 0.0F);
        top = parts.abs().maxCoeff();
    }
    if (!(top > 0))
        return false;
    parts *= 1 / std::max(top, std::numeric_limits<float>::min());
    for (auto row : segment.rowwise())
        row.array() -= row.mean();
    return true;
}

/// The strongest eigenbeam, and the next ones where they stand out from noise.
Rows<float> eigenbeams(const Rows<float>& segment, Index focus, Index focus_len)
{
    const Index antennas = segment.rows();
    const Matrix samples = segment.cast<Complex>();
    const Matrix focused = samples.middleCols(focus, focus_len);
    const auto [powers, vectors] = eigensystem(kernels::gram(focused.data(), antennas, focus_len));

    // Marchenko-Pastur: noise alone spreads the eigenvalues by this ratio.
    const double root = std::sqrt(static_cast<double>(antennas) / static_cast<double>(focus_len));
    const double spread = std::pow((1 + root) / std::max(1 - root, 0.1), 2);
    const double least = std::max(antennas > kMostBeams ? 1.1 * spread * powers[0] : 0.0,
                                  1e-9 * powers[antennas - 1]);
    const Index count = std::clamp<Index>((powers.array() > least).count(), 1, kMostBeams);
    Matrix beams(count, samples.cols());
    kernels::combine(vectors.rightCols(count).transpose(), samples.data(), samples.cols(), nullptr,
                     beams.data());
    return beams.cast<Single>();
}

} // namespace

Correlator::Correlator(const std::vector<Replica>& replicas, std::vector<int> shifts,
                       int segment_len)
    : frame_len_(replicas.at(0).waveforms.cols()), segment_len_(segment_len),
      shifts_(std::move(shifts)), forward_(Fft<float>::kForward, {segment_len}),
      backward_(Fft<float>::kBackward, {segment_len})
{
    if (segment_len % 2 || segment_len < frame_len_ || frame_len_ < 1)
        throw std::invalid_argument("a segment must be of even length and hold a frame");
    for (const Replica& replica : replicas) {
        if (replica.waveforms.cols() != frame_len_ || replica.waveforms.rows() < 1)
            throw std::invalid_argument("every replica must hold waveforms of one length");
        Rows<float> padded = Rows<float>::Zero(replica.waveforms.rows(), segment_len);
        Rows<float> spectra(padded.rows(), segment_len);
        padded.leftCols(frame_len_) = replica.waveforms.cast<Single>();
        for (Index row = 0; row < padded.rows(); ++row)
            forward_(&padded(row, 0), &spectra(row, 0));
        users_.push_back({spectra.conjugate() / static_cast<float>(segment_len),
                          spectra.cwiseAbs2().colwise().mean().transpose(),
                          static_cast<float>(replica.threshold),
                          static_cast<float>(replica.band_share)});
    }
}

Eigen::VectorXf Correlator::score(const Stream& stream, Place start, Index focus,
                                  Index focus_len) const
{
    if (focus < 0 || focus_len < 1 || focus + focus_len > segment_len_)
        throw std::invalid_argument("the focus must lie within the segment");
    Rows<float> segment =
        stream.read(start, segment_len_, (stream.inputs() + kMostAntennas - 1) / kMostAntennas);
    Eigen::VectorXf scores = Eigen::VectorXf::Zero(starts());
    if (!normalise(segment))
        return scores;
    if (segment.rows() > 1)
        segment = eigenbeams(segment, focus, focus_len);
    for (Index beam = 0; beam < segment.rows(); ++beam)
        score_beam(&segment(beam, 0), scores);
    return scores;
}

void Correlator::score_beam(const Single* beam, Eigen::VectorXf& scores) const
{
    const Index starts = scores.size(), length = segment_len_;
    Eigen::VectorXcf spectrum(length), product(length);
    Eigen::VectorXf power(length), density(length), best = Eigen::VectorXf::Zero(starts);
    forward_(beam, spectrum.data());
    kernels::power(spectrum.data(), 1, length, length, density.data());
    const float total = density.sum();
    if (!(total > 0))
        return;

    Rows<float> lags;
    for (const Spectra& user : users_) {
        // Noise that is not white correlates more or less than its power says. A frame's own
        // spectrum may be much peakier than any noise that fills its band, hence the upper limit.
        const float colour =
            std::clamp(density.dot(user.density) / total, 1e-3F, 1 / user.band_share);
        lags.resize(user.conjugate.rows(), length);
        for (const int shift : shifts_) {
            const Index cut = (shift % length + length) % length;
            for (Index row = 0; row < lags.rows(); ++row) {
                const Single* replica = &user.conjugate(row, 0);
                kernels::multiply(spectrum.data() + cut, replica, length - cut, product.data());
                kernels::multiply(spectrum.data(), replica + length - cut, cut,
                                  product.data() + length - cut);
                backward_(product.data(), &lags(row, 0));
            }
            kernels::power(lags.data(), lags.rows(), length, starts, power.data());
            kernels::keep_larger(power.data(), 1 / (colour * user.threshold), starts, best.data());
        }
    }

    // In silence, the transforms' rounding must not count as signal.
    kernels::power(beam, 1, length, length, power.data());
    double energy = 1e-10 * total / static_cast<double>(length) +
                    power.head(frame_len_ - 1).cast<double>().sum();
    Eigen::ArrayXf energies(starts);
    for (Index start = 0; start < starts; ++start) {
        const double entering = power[start + frame_len_ - 1];
        energies[start] = static_cast<float>(energy + entering);
        energy += entering - power[start];
    }
    scores = scores.array().max(static_cast<float>(frame_len_) * best.array() / energies);
}

} // namespace gr::multipath
