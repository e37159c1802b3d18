// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/kernels.h>
#include <gnuradio/multipath/residue.h>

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
    gram -= (norm * along) * along.adjoint();
}

/// The directions towards the 80 neighbours in a grid, less their opposites.
std::vector<std::array<double, kAxes>> directions()
{
    std::vector<std::array<double, kAxes>> out;
    for (int code = 41; code < 81; ++code)
        out.push_back({code % 3 - 1.0, code / 3 % 3 - 1.0, code / 9 % 3 - 1.0, code / 27 - 1.0});
    return out;
}

} // namespace

Residue examine(const Residual& residual, const Path& path)
{
    static const Terms terms;
    static const auto neighbours = directions();
    const Model& model = residual.model();
    const Index size = model.plane_size();

    const Matrix responses = model.array().response(path.omega[kArrival], 2);
    Matrix beams = residual.beams(responses);
    Residue out;
    out.beam_energy = kernels::energy(beams.data(), size) / static_cast<double>(responses.cols());
    for (Index k = 0; k < 3; ++k)
        model.unleak(path, &beams(k, 0));

    const Vector ramp = model.ramp(path);
    const Matrix sent = model.sent(path, 2);
    Matrix planes(kPlaneTerms, size);
    for (int i = 0; i < kPlaneTerms; ++i) {
        const Orders& orders = terms.plane_orders[i];
        kernels::multiply(ramp.data(), &sent(orders[kDeparture], 0), size, &planes(i, 0));
        for (const Axis axis : {kDelay, kDoppler})
            for (int k = 0; k < orders[axis]; ++k)
                model.differentiate(axis, &planes(i, 0), &planes(i, 0));
    }
    const Matrix plane_gram = kernels::gram(planes.data(), kPlaneTerms, size);
    const Matrix array_gram = kernels::gram(responses.data(), 3, responses.cols());
    const Matrix plane_matches = kernels::inner(planes.data(), kPlaneTerms, beams.data(), 3, size);
    Gram gram;
    Matches matches;
    for (int i = 0; i < kTerms; ++i) {
        matches[i] = plane_matches(terms.plane[i], terms.orders[i][kArrival]);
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

} // namespace gr::multipath
