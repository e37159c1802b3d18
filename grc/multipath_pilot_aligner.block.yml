# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_pilot_aligner
label: Pilot Aligner
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: max_doppler_hz
    label: Max Doppler (Hz)
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part
-   id: settling_s
    label: Settling Time (s)
    category: Advanced
    dtype: real
    default: '0.01'
    hide: part

inputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }
-   domain: message
    id: status
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ max_doppler_hz is None or max_doppler_hz >= 0  # Max Doppler must be None, or 0 or more }'
- '${ 0 <= settling_s <= 60  # Settling Time must be from 0 to 60 seconds }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.pilot_aligner(
            ${link}, max_doppler_hz=${max_doppler_hz}, live=${live}, settling_s=${settling_s})

documentation: |-
    Finds frames by their pilots, and passes on their samples and nothing else.

    Inputs:
        ant: complex samples, one stream for each antenna.
        command (message): a copy of the radio's commands, since a retune by message sets no tag.

    Outputs:
        ant: the frames, each from where all its paths lie inside the prefix, tagged with frame, start_sample, tuning and rx_time.
        status (message): lock, and counts of frames, skips, losses, gaps and clipping.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        Live: Yes for a radio: samples are passed over sooner than stall it.
        Max Doppler (Hz): the largest Doppler plus carrier offset. None is half the symbol rate; 0 holds Doppler at zero.
        Settling Time (s): what is discarded after a retune.

file_format: 1
