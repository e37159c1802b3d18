// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/multipath/types.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::multipath
{

/// Keeps buffers for the thread that last used them: another would have to draw each line out of
/// that thread's cache. The oldest go when there are too many, or their sizes add up to too much.
template <class Buffer>
class Shelf
{
public:
    Shelf(std::size_t most_buffers, Index most_size)
        : most_buffers_(most_buffers), most_size_(most_size)
    {
    }

    /// Null if this thread has left none of that size.
    std::unique_ptr<Buffer> take(Index size)
    {
        const std::lock_guard<std::mutex> guard(lock_);
        const auto found = std::find_if(idle_.rbegin(), idle_.rend(), [&](const Idle& each) {
            return each.size == size && each.thread == std::this_thread::get_id();
        });
        if (found == idle_.rend())
            return nullptr;
        auto buffer = std::move(found->buffer);
        idle_.erase(std::next(found).base());
        size_ -= size;
        return buffer;
    }

    void keep(std::unique_ptr<Buffer> buffer, Index size)
    {
        const std::lock_guard<std::mutex> guard(lock_);
        size_ += size;
        idle_.push_back({std::move(buffer), size, std::this_thread::get_id()});
        while (idle_.size() > most_buffers_ || size_ > most_size_) {
            size_ -= idle_.front().size;
            idle_.erase(idle_.begin());
        }
    }

private:
    struct Idle {
        std::unique_ptr<Buffer> buffer;
        Index size;
        std::thread::id thread;
    };

    std::size_t most_buffers_;
    Index most_size_, size_ = 0;
    std::mutex lock_;
    std::vector<Idle> idle_; ///< The oldest first.
};

/// The threads that are worth keeping buffers for.
inline std::size_t busy_threads()
{
    return std::max(2U, std::thread::hardware_concurrency());
}

} // namespace gr::multipath
