// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/residue.h>

#include <algorithm>

namespace gr::multipath
{
namespace
{

/// The signature, its 4 first derivatives and its 10 second derivatives.
constexpr int kTerms = 15;
constexpr int kPlaneTerms = 10;

/// How often a term is differentiated along each axis.
using Orders = std::array<int, kAxes>;

struct Terms {
    std::array<Orders, kTerms> orders{};
    std::array<int, kTerms> plane{}; ///< Terms that differ only along arrival share a plane.
    std::array<Orders, kPlaneTerms> plane_orders{};

    Terms()
    {
        int term = 1;
        for (int i = 0; i < kAxes; ++i)
            orders[term++][i] = 1;
        for (int i = 0; i < kAxes; ++i)
            for (int k = i; k < kAxes; ++k, ++term) {
                ++orders[term][i];
                ++orders[term][k];
            }
        int planes = 0;
        for (term = 0; term < kTerms; ++term) {
            Orders flat = orders[term];
            flat[kArrival] = 0;
            int found = 0;
            while (found < planes && plane_orders[found] != flat)
                ++found;
            planes += found == planes;
            plane_orders[plane[term] = found] = flat;
        }
    }
};

using Gram = Eigen::Matrix<Complex, kTerms, kTerms>;
using Matches = Eigen::Matrix<Complex, kTerms, 1>;

/// Removes one term from all the others and from the residual.
void project_out(int term, Gram& gram, Matches& matches)
{
    const double norm = gram(term, term).real();
    const Matches along = gram.col(term) / norm;
    matches -= along * Complex(matches[term]);
    // Earlier terms are not read again.
    for (int k = term; k < kTerms; ++k)
        gram.col(k) -= along * (norm * std::conj(along[k]));
}

/// The directions towards the 80 neighbours in a grid, less their opposites.
std::vector<std::array<double, kAxes>> directions()
{
    std::vector<std::array<double, kAxes>> out;
    for (int code = 41; code < 81; ++code)
        out.push_back({code % 3 - 1.0, code / 3 % 3 - 1.0, code / 9 % 3 - 1.0, code / 27 - 1.0});
    return out;
}

/// `beam` has its leakage undone, and `across` holds the plane's product with each antenna.
Fibres fibres_of(const Model& model, const Path& path, const Complex* sent, const Complex* beam,
                 const Complex* across)
{
    const Index width = model.subcarriers().count, height = model.symbols().count;
    const Index antennas = model.array().size();
    Vector matched(width * height), along(width);
    kernels::multiply_conj(beam, sent, matched.size(), matched.data());
    kernels::combine(phasors(model.symbols(), path.omega[kDoppler]).adjoint(), matched.data(),
                     width, nullptr, along.data());
    const Matrix down = kernels::inner(phasors(model.subcarriers(), path.omega[kDelay]).data(), 1,
                                       matched.data(), height, width);
    Eigen::ArrayXd by_subcarrier = Eigen::ArrayXd::Zero(width), by_symbol(height), power(width);
    for (Index t = 0; t < height; ++t) {
        for (Index n = 0; n < width; ++n, ++sent)
            power[n] = sent->real() * sent->real() + sent->imag() * sent->imag();
        by_subcarrier += power;
        by_symbol[t] = power.sum();
    }
    const auto fibre = [&](const Complex* values, const Eigen::ArrayXd& weights) {
        const double least = 1e-9 * weights.maxCoeff();
        Fibre out;
        for (Index i = 0; i < weights.size(); ++i)
            if (weights[i] > least) {
                out.energy += std::norm(values[i]) / weights[i];
                ++out.count;
            }
        return out;
    };
    return {fibre(along.data(), antennas * by_subcarrier), fibre(down.data(), antennas * by_symbol),
            fibre(across, Eigen::ArrayXd::Constant(antennas, by_symbol.sum()))};
}

/// The residual as one path sees it.
struct View {
    const Path& path;
    const Complex* responses; ///< The array's, and its derivatives.
    Complex* beams;           ///< Towards each of those but the last, with leakage undone.
    const Complex* across;
    const Matrix& sent; ///< And its derivatives.
    Surroundings surroundings;
};

/// What `judge` makes of each path's view, with derivatives up to `order`: 0 or 2.
template <class Judge>
auto each_view(const Fit& fit, const Residual& residual, int order, const Judge& judge)
{
    const Model& model = residual.model();
    const auto count = static_cast<Index>(fit.paths().size());
    const Index size = model.plane_size(), antennas = model.array().size();
    const Index each = std::max(order, 1);
    std::vector<std::invoke_result_t<Judge, const View&>> out;
    if (count == 0)
        return out;
    const auto left = residual.grid();
    std::vector<Matrix> responses;
    Matrix weights(each * count, antennas);
    for (Index i = 0; i < count; ++i) {
        responses.push_back(model.array().response(fit.paths()[i].omega[kArrival], order));
        weights.middleRows(each * i, each) = responses.back().topRows(each).conjugate();
    }
    const auto beams = pooled(each * count, size);
    kernels::combine(weights, left->data(), size, nullptr, beams->data());
    const Matrix across = kernels::inner(fit.planes(), count, left->data(), antennas, size);
    for (Index i = 0; i < count; ++i) {
        const Path& path = fit.paths()[i];
        Complex* const own = &(*beams)(each * i, 0);
        const double energy = kernels::energy(own, size) / static_cast<double>(antennas);
        model.unleak(path, own, std::min(each, antennas));
        const Matrix sent = model.sent(path, order);
        const Fibres fibres = fibres_of(model, path, sent.data(), own, &across(i, 0));
        out.push_back(
            judge({path, responses[i].data(), own, &across(i, 0), sent, {energy, fibres}}));
    }
    return out;
}

Residue examine(const Model& model, const View& view)
{
    static const Terms terms;
    static const auto neighbours = directions();
    const Index size = model.plane_size(), antennas = model.array().size();
    const Path& path = view.path;

    Residue out{view.surroundings};
    const Vector ramp = model.ramp(path);
    const auto held = pooled(kPlaneTerms, size);
    Matrix& planes = *held;
    for (int i = 0; i < kPlaneTerms; ++i) {
        Orders parent = terms.plane_orders[i];
        const Axis axis = parent[kDelay] ? kDelay : kDoppler;
        if (parent[axis]-- == 0) {
            kernels::multiply(ramp.data(), &view.sent(parent[kDeparture], 0), size, &planes(i, 0));
            continue;
        }
        const auto& all = terms.plane_orders;
        model.differentiate(axis,
                            &planes(std::find(all.begin(), all.end(), parent) - all.begin(), 0),
                            &planes(i, 0));
    }
    const Matrix plane_gram = kernels::gram(planes.data(), kPlaneTerms, size);
    const Matrix array_gram = kernels::gram(view.responses, 3, antennas);
    const Matrix plane_matches = kernels::inner(planes.data(), kPlaneTerms, view.beams, 2, size);
    Gram gram;
    Matches matches;
    for (int i = 0; i < kTerms; ++i) {
        const int order = terms.orders[i][kArrival];
        matches[i] = order < 2 ? plane_matches(terms.plane[i], order)
                               : kernels::inner(view.responses + 2 * antennas, 1, view.across, 1,
                                                antennas)(0, 0);
        for (int k = 0; k < kTerms; ++k)
            gram(i, k) = plane_gram(terms.plane[i], terms.plane[k]) *
                         array_gram(terms.orders[i][kArrival], terms.orders[k][kArrival]);
    }

    const double norm = gram(0, 0).real();
    if (!(norm > 0))
        return out;
    project_out(0, gram, matches);
    std::array<double, kAxes> unit{};
    for (int axis = 0; axis < kAxes; ++axis)
        if (const double spread = gram(1 + axis, 1 + axis).real() / norm;
            model.user(path).ranges[axis].free() && spread > 1e-9)
            unit[axis] = 1 / std::sqrt(spread);
    const Gram first_gram = gram;
    const Matches first_matches = matches;
    for (int axis = 0; axis < kAxes; ++axis)
        if (unit[axis] > 0 && gram(1 + axis, 1 + axis).real() > 1e-9 * norm)
            project_out(1 + axis, gram, matches);

    constexpr int kByDelayAndDoppler = 2 + kAxes;
    if (unit[kDelay] > 0 && unit[kDoppler] > 0) {
        out.drift_slope = -(std::conj(path.gain) * matches[kByDelayAndDoppler]).imag();
        out.drift_curvature =
            std::norm(path.gain) * gram(kByDelayAndDoppler, kByDelayAndDoppler).real();
    }

    // The weights are real, so only the real parts of the Gram matrices count.
    constexpr int kSecond = kTerms - 1 - kAxes;
    const Eigen::Matrix4d slopes = first_gram.block<kAxes, kAxes>(1, 1).real();
    const Eigen::Matrix<double, kSecond, kSecond> curves =
        gram.bottomRightCorner<kSecond, kSecond>().real();
    const auto consider = [&](std::array<double, kAxes> direction) {
        Eigen::Vector4d first;
        for (int axis = 0; axis < kAxes; ++axis)
            first[axis] = direction[axis] * unit[axis];
        const double spread = first.dot(slopes * first);
        if (!(spread > 1e-6 * norm))
            return false;
        first *= std::sqrt(norm / spread);
        Eigen::Matrix<double, kSecond, 1> second;
        for (int i = 0, term = 0; i < kAxes; ++i)
            for (int k = i; k < kAxes; ++k)
                second[term++] = first[i] * first[k] * (i == k ? 1 : 2);
        const double curve = second.dot(curves.lazyProduct(second));
        double energy = std::norm(first.dot(first_matches.segment<kAxes>(1))) / norm;
        if (curve > 1e-6 * norm)
            energy += std::norm(second.dot(matches.tail<kSecond>())) / curve;
        if (!(energy > out.split_energy))
            return false;
        out.split_energy = energy;
        std::copy(first.begin(), first.end(), out.split_direction.begin());
        return true;
    };
    std::array<double, kAxes> best{};
    for (const auto& direction : neighbours)
        if (consider(direction))
            best = direction;
    for (int axis = 0; axis < kAxes; ++axis)
        for (const double nudge : {-0.4, 0.4}) {
            auto direction = best;
            direction[axis] += nudge;
            if (consider(direction))
                best = direction;
        }
    return out;
}

} // namespace

std::vector<Residue> examine(const Fit& fit, const Residual& residual)
{
    return each_view(fit, residual, 2,
                     [&](const View& view) { return examine(residual.model(), view); });
}

std::vector<Surroundings> surroundings(const Fit& fit, const Residual& residual)
{
    return each_view(fit, residual, 0, [](const View& view) { return view.surroundings; });
}

Fibres fibres(const Residual& residual, const Path& path)
{
    const Model& model = residual.model();
    Vector beam = residual.beam(path.omega[kArrival]);
    model.unleak(path, beam.data());
    return fibres_of(model, path, model.sent(path).data(), beam.data(),
                     residual.across(model.plane(path)).data());
}

} // namespace gr::multipath
