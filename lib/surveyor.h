// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/fourier.h>
#include <gnuradio/multipath/search.h>

namespace gr::multipath
{

/// Peaks further below the strongest in their beam are mostly its sidelobes, or its crosstalk with
/// other pilots, and wait for the next search.
inline constexpr float kBeamRange = 0.08F;

/// The widest band whose delays are quicker as sums, for a group of beams, than by FFT.
inline constexpr Index kMostGrouped = 96;

/// A beam to be searched.
struct Beam {
    const Single* plane;
    double omega;
    float least;   ///< The energy below which its peaks are passed over.
    float top = 0; ///< Its highest power so far.
};

/// Finds the peaks of beams along delay, Doppler and departure, for users whose delays and Dopplers
/// have the same reach.
///
/// Each whitened transmit antenna is a lane, and gives a delay-Doppler map. The lanes' summed power
/// bounds what any departure angle can explain, so angles are tried only at its peaks. Where the
/// band is narrow, a group of beams shares each register; where it is wide, beams go one by one
/// and delays by FFT.
class Surveyor
{
public:
    /// Kept from search to search. Padding is written once, and stays zero.
    struct Buffers {
        Rows<float> unleaked, plane, matched, dopplers, maps;
        Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> power;
        std::vector<int> places;
    };

    Surveyor(std::shared_ptr<const Model> model, const std::vector<int>& users,
             std::array<int, kAxes> least_points);

    Buffers make_buffers() const;
    double spacing(Axis axis) const; ///< Of the points along delay or Doppler.

    /// Adds the peaks of up to kernels::kGroup beams, for the users that are wanted.
    void survey(Beam* beams, Index count, const std::vector<bool>& wanted, Buffers& buffers,
                std::vector<std::vector<Candidate>>& found) const;

private:
    /// A stretch of Doppler, searched with the leakage at its middle undone.
    struct Band {
        double middle;
        Eigen::VectorXcf centring; ///< By symbol: brings the middle to zero.
        Leakage<float>::Turn turn;
    };

    struct Sender {
        int user;
        Index lanes;
        /// The whitened pilots' conjugates: [subcarrier, symbol and lane] for groups of beams, or
        /// else [lane and symbol, subcarrier].
        Rows<float> pilots;
        Rows<float> steering; ///< [lane, angle]: unit columns that match the maps to an angle.
        std::vector<double> angles;
        std::vector<float> kept; ///< By band: the share of its energy that stays on used cells.
    };

    Sender make_sender(int user, int least_angles) const;
    void gather(const Beam* beams, Index count, const Band& band, Buffers& buffers) const;
    void map_group(const Sender& sender, Buffers& buffers) const;
    void map_one(const Sender& sender, Buffers& buffers) const;
    void collect(Beam* beams, Index count, const Sender& sender, std::size_t band, Buffers& buffers,
                 std::vector<Candidate>* found) const;

    std::shared_ptr<const Model> model_;
    std::array<Range, kAxes> ranges_;
    Index width_, height_; ///< Of a plane.
    Index bands_count_, group_, delays_, pitch_;
    Fourier doppler_;
    bool cyclic_; ///< Whether the last Doppler is next to the first.
    std::optional<Fourier> delay_sums_;
    std::optional<Fft<float>> delay_fft_;
    std::optional<Leakage<float>> leakage_;
    std::vector<Band> bands_;
    std::vector<Sender> senders_;
};

/// The points that a span needs, at `in_turn` to a turn.
inline Index points_in(double span, int in_turn)
{
    return std::max<Index>(1, std::lround(std::ceil(in_turn * span / (2 * kPi) - 1e-6)));
}

inline Index padded(Index count)
{
    return (count + 7) / 8 * 8;
}

} // namespace gr::multipath
