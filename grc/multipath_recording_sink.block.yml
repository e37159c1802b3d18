# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_recording_sink
label: Recording Sink
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: file
    label: File
    dtype: file_save
    default: ''
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ file  # choose a file }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.recording_sink(${link}, ${file}, overwrite=${overwrite})

documentation: |-
    Records every antenna as one interleaved cf32_le SigMF recording. A killed run leaves it readable.

    Inputs:
        ant: complex samples, one stream for each antenna. A USRP Source's times, frequencies and overflows are kept.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        File: gets .sigmf-meta and .sigmf-data added.
        Overwrite: replace a recording of that name, which is otherwise refused.

file_format: 1
