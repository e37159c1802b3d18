# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_channel_predictor
label: Channel Predictor
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: horizon_s
    label: Horizon (s)
    dtype: real
    default: '1e-3'

inputs:
-   domain: message
    id: paths

outputs:
-   domain: message
    id: channel
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.channel_predictor(${link}, ${horizon_s})
    callbacks:
    - 'set_horizon_s(${horizon_s})'

documentation: |-
    Foresees each user's MIMO channel from a frame's paths.

    Inputs:
        paths (message): from a receiver, an estimator or a tracker.

    Outputs:
        channel (message): frame, start_sample, rx_time, horizon_s and users. Each user has name, shape ([rx, tx, subcarrier]), channel (flat, complex) and error (its expected mean square).

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        Horizon (s): from the middle of the frame's first symbol. May change while running.

file_format: 1
