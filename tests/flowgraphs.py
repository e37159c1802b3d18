# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks between GNU Radio's own sources and sinks."""

import numpy as np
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
    """The receiver's estimates, and the receiver with its `statuses`."""
    top, chain = gr.top_block(), mp.receiver(link, **options)
    feed(top, chain, samples, tags)
    messages = collect(top, chain)
    statuses = collect(top, chain, "status")
    top.run(chunk)
    assert chain.error is None
    chain.statuses = statuses()
    return [mp.Estimate.from_dict(message, link) for message in messages()], chain


def tag(offset, key, value):
    if isinstance(value, tuple):
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    else:
        value = pmt.to_pmt(value)
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_NIL))


def outputs(top, block, ports):
    sinks = [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    return sinks


def transmit(top, link, scene, frames, **impairments):
    """Every user's source into an emulator, which is returned."""
    emulator, port = mp.channel_emulator(link, scene, **impairments), 0
    for index, user in enumerate(link.users):
        source = mp.pilot_source(link, index, frames=frames, peak=None)
        for antenna in range(user.antennas):
            top.connect((source, antenna), (emulator, port))
            port += 1
    return emulator


def emulate(link, scene, frames, chunk=10_000_000, **impairments):
    """What the emulator gives: samples, the tags on them, and each frame's truth."""
    top = gr.top_block()
    emulator = transmit(top, link, scene, frames, **impairments)
    sinks, truths = outputs(top, emulator, link.receiver.antennas), collect(top, emulator, "truth")
    top.run(chunk)
    assert emulator.error is None
    samples = np.array([sink.data() for sink in sinks], np.complex64)
    return samples, sinks[0].tags(), [mp.Estimate.from_dict(each, link) for each in truths()]
