# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_grid_assembler
label: Grid Assembler
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'

inputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }

outputs:
-   domain: stream
    label: grid
    dtype: complex
    vlen: ${ multipath.companion.grid_len(link) }

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.grid_assembler(${link})

documentation: |-
    Drops the prefixes, and transforms each frame into its resource grid by a unitary FFT.

    Inputs:
        ant: the frames of Pilot Aligner, one stream for each antenna.

    Outputs:
        grid: one item for each frame: [antenna, symbol, subcarrier], flat, then zeros up to a multiple of 512. It keeps the frame's tags.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.

file_format: 1
