// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/multipath/fft.h>

#include <fftw3.h>

#include <mutex>
#include <stdexcept>

namespace gr::multipath
{
namespace
{

/// FFTW's planner is not thread-safe. The lock is never destroyed, as plans may outlive statics.
std::mutex& planner_lock()
{
    static auto* lock = [] {
#ifdef MULTIPATH_SHARED_FFTW
        // Other users of the shared library do not know of this lock.
        fftw_make_planner_thread_safe();
        fftwf_make_planner_thread_safe();
#endif
        return new std::mutex;
    }();
    return *lock;
}

template <class T>
struct Fftw;

template <>
struct Fftw<double> {
    using Plan = fftw_plan;
    using Value = fftw_complex;
    static constexpr auto plan = fftw_plan_guru64_dft;
    static constexpr auto execute = fftw_execute_dft;
    static constexpr auto destroy = fftw_destroy_plan;
};

template <>
struct Fftw<float> {
    using Plan = fftwf_plan;
    using Value = fftwf_complex;
    static constexpr auto plan = fftwf_plan_guru64_dft;
    static constexpr auto execute = fftwf_execute_dft;
    static constexpr auto destroy = fftwf_destroy_plan;
};

} // namespace

template <class T>
Fft<T>::Fft(Direction direction, Loop transform, const std::vector<Loop>& batch)
{
    using Api = Fftw<T>;
    const fftw_iodim64 length{transform.count, transform.in_stride, transform.out_stride};
    std::vector<fftw_iodim64> loops;
    for (const Loop& loop : batch)
        loops.push_back({loop.count, loop.in_stride, loop.out_stride});

    // An estimated plan reads only the alignment of its arrays, and whether they differ.
    alignas(16) typename Api::Value in[2], out[2];
    const auto plan = [&] {
        const std::lock_guard<std::mutex> guard(planner_lock());
        return Api::plan(1, &length, static_cast<int>(loops.size()), loops.data(), in, out,
                         direction, FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
    }();
    if (!plan)
        throw std::runtime_error("FFTW could not plan a transform");
    plan_.reset(plan, [](typename Api::Plan held) {
        const std::lock_guard<std::mutex> guard(planner_lock());
        Api::destroy(held);
    });
}

template <class T>
void Fft<T>::operator()(const std::complex<T>* in, std::complex<T>* out) const
{
    using Api = Fftw<T>;
    Api::execute(static_cast<typename Api::Plan>(plan_.get()),
                 reinterpret_cast<typename Api::Value*>(const_cast<std::complex<T>*>(in)),
                 reinterpret_cast<typename Api::Value*>(out));
}

template class Fft<float>;
template class Fft<double>;

Index fast_length(Index least)
{
    // FFTW does these in one pass of straight-line code.
    for (const Index length : {1, 2, 4, 6, 8, 10, 12, 16, 20, 32, 64, 128})
        if (length >= least)
            return length;
    for (Index power = 128;; power *= 2)
        for (const Index quarters : {5, 6, 8})
            if (power * quarters / 4 >= least)
                return power * quarters / 4;
}

} // namespace gr::multipath
