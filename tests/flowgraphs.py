# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks between GNU Radio's own sources and sinks."""

import pmt
from gnuradio import blocks, gr
from gnuradio import multipath as mp


def feed(top, block, samples, tags=()):
    for port, row in enumerate(samples):
        top.connect(blocks.vector_source_c(row, tags=list(tags)), (block, port))


def collect(top, block, port="paths"):
    """Returns a function that gives the messages so far."""
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")

    def messages():
        held = [store.get_message(i) for i in range(store.num_messages())]
        # The sink may end with the last ones still in its queue.
        while store.nmsgs(pmt.intern("store")):
            held.append(store.delete_head_nowait(pmt.intern("store")))
        return [pmt.to_python(message) for message in held]

    return messages


def receive(link, samples, chunk=10_000_000, tags=(), **options):
    """The receiver's estimates, and the receiver."""
    top, chain = gr.top_block(), mp.receiver(link, **options)
    feed(top, chain, samples, tags)
    messages = collect(top, chain)
    top.run(chunk)
    assert chain.error is None
    return [mp.Estimate.from_dict(message, link) for message in messages()], chain
