// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/cells.h>
#include <gnuradio/multipath/glance.h>
#include <gnuradio/multipath/joint.h>
#include <gnuradio/multipath/stream.h>

namespace gr::multipath
{

struct Placement {
    std::optional<Place> start; ///< Of the window; none for only a part of a frame.
    double arrival;             ///< Of the strongest path.
    double explained;           ///< The share of the frame's energy that paths explain.
};

/// Finds a frame's arrivals, roughly, and the start that puts them inside the prefix.
///
/// A correlation shows only the paths within some 20 dB of the strongest, so this is a quick run of
/// the estimator, unless a glance settles it. Threads may share one.
class Scout
{
public:
    /// `bins` are the FFT bins of the grid's subcarriers. `room` counts the delays from 0 that lie
    /// in the prefix and are nearer zero than their aliases. `glance` may be null.
    Scout(std::shared_ptr<const Model> model, std::shared_ptr<const Cells> cells,
          std::shared_ptr<const Joint> joint, std::shared_ptr<const Aliases> aliases,
          std::shared_ptr<const Glance> glance, std::vector<int> bins, int symbols, int room);

    /// The frame that starts near `start`, if any. It may start from `first` to `last`.
    std::optional<Placement> place(const Stream& stream, Place start, Place first,
                                   std::optional<Place> last) const;

    /// place() for each of the starts, on up to `threads` threads.
    std::vector<std::optional<Placement>> place_all(const Stream& stream,
                                                    const std::vector<Place>& starts, Place first,
                                                    std::optional<Place> last, Index threads) const;

private:
    std::shared_ptr<Matrix> grid(const Stream& stream, Place start, double doppler = 0) const;
    std::optional<Placement> glanced(const Stream& stream, Place start) const;
    std::optional<Hypothesis> look(const Stream& stream, Place start, bool cut) const;
    std::vector<double> delays(const Hypothesis& found) const;
    bool whole(const Hypothesis& found) const;

    std::shared_ptr<const Model> model_;
    std::shared_ptr<const Cells> cells_;
    std::shared_ptr<const Joint> joint_;
    std::shared_ptr<const Aliases> aliases_;
    std::shared_ptr<const Glance> glance_;
    std::vector<int> bins_;
    int symbols_, room_, prefix_;
    Fft<float> fft_;
    /// By user, [half of its symbols, cell]: 1 where it sends. Empty if it has one symbol.
    std::vector<Eigen::Matrix2Xd> halves_;
};

} // namespace gr::multipath
