// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/model.h>

namespace gr::multipath
{

/// The way from a frame's grid of [input, symbol, subcarrier] to the model's [antenna, cell].
class Cells
{
public:
    /// `sources` gives each cell's place in an input's flat grid, or -1 where nobody sends.
    /// `inputs` gives each antenna's input, and `correction`, unless it is empty, what multiplies
    /// each [antenna, subcarrier].
    Cells(std::shared_ptr<const Model> model, Index input_size, std::vector<int> sources,
          std::vector<int> inputs, Matrix correction);

    Index grid_size() const { return input_size_ * static_cast<Index>(inputs_.size()); }

    std::shared_ptr<Matrix> blank() const
    {
        return pooled(model_->array().size(), model_->plane_size());
    }

    /// Fills `out` from grid_size() values, divided by the power of two that is returned, and free
    /// of any DC offset that the model rejects. Returns 0 if a value that counts is not finite.
    template <class T>
    double read(const std::complex<T>* grid, Matrix& out) const;

private:
    /// Cells that follow one another in the grid too.
    struct Run {
        Index target, source, count;
    };

    std::shared_ptr<const Model> model_;
    Index input_size_;
    std::vector<Run> runs_;
    std::vector<int> inputs_;
    Matrix correction_;
};

} // namespace gr::multipath
