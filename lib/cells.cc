// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/cells.h>
#include <gnuradio/multipath/kernels.h>

#include <algorithm>
#include <stdexcept>

namespace gr::multipath
{

Cells::Cells(std::shared_ptr<const Model> model, Index input_size, std::vector<int> sources,
             std::vector<int> inputs, Matrix correction)
    : model_(std::move(model)), input_size_(input_size), inputs_(std::move(inputs)),
      correction_(std::move(correction))
{
    const Index antennas = model_->array().size(), width = model_->subcarriers().count;
    const auto within = [](const std::vector<int>& values, Index count, Index low, Index high) {
        return static_cast<Index>(values.size()) == count &&
               std::all_of(values.begin(), values.end(),
                           [&](int value) { return low <= value && value < high; });
    };
    if (!within(sources, model_->plane_size(), -1, input_size) ||
        !within(inputs_, antennas, 0, antennas) ||
        (correction_.size() && (correction_.rows() != antennas || correction_.cols() != width)))
        throw std::invalid_argument("the cells do not match the model");
    for (Index cell = 0; cell < model_->plane_size(); ++cell) {
        if (sources[cell] < 0)
            continue;
        if (cell == 0 || sources[cell - 1] < 0 || sources[cell - 1] + 1 != sources[cell])
            runs_.push_back({cell, sources[cell], 0});
        ++runs_.back().count;
    }
}

template <class T>
double Cells::read(const std::complex<T>* grid, Matrix& out) const
{
    const Index size = model_->plane_size(), width = model_->subcarriers().count;
    out.resize(model_->array().size(), size);
    double peak = 0;
    for (Index u = 0; u < out.rows(); ++u) {
        Complex* row = &out(u, 0);
        if (model_->sent_cells() < size)
            out.row(u).setZero();
        const T* parts = reinterpret_cast<const T*>(grid + inputs_[u] * input_size_);
        for (const Run& run : runs_)
            std::copy_n(parts + 2 * run.source, 2 * run.count,
                        reinterpret_cast<double*>(row + run.target));
        if (correction_.size())
            for (Complex* symbol = row; symbol < row + size; symbol += width)
                kernels::multiply(symbol, &correction_(u, 0), width, symbol);
        const double largest = kernels::largest_part(row, size);
        if (!std::isfinite(largest))
            return 0;
        peak = std::max(peak, largest);
    }
    const double scale = std::ldexp(1, peak > 0 ? std::max(-1000, std::ilogb(peak)) : 0);
    for (Index u = 0; u < out.rows(); ++u) {
        kernels::scale(1 / scale, size, &out(u, 0));
        model_->reject_dc(&out(u, 0));
    }
    return scale;
}

template double Cells::read(const std::complex<float>*, Matrix&) const;
template double Cells::read(const Complex*, Matrix&) const;

} // namespace gr::multipath
