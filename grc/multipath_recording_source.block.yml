# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_recording_source
label: Recording Source
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: file
    label: File
    dtype: file_open
    default: ''
-   id: more_files
    label: More Files
    dtype: raw
    default: '[]'
    hide: part
-   id: format
    label: Raw Format
    dtype: string
    default: ''
    hide: part
-   id: variable
    label: Variable
    category: Advanced
    dtype: string
    default: ''
    hide: part
-   id: axes
    label: Axes
    category: Advanced
    dtype: string
    default: ''
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

outputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ file  # choose a recording }'
- '${ isinstance(more_files, (list, tuple))  # More Files must be a list of names in quotes }'
- '${ multipath.companion.is_format(format)  # Raw Format must be empty, or like cf32_le, ci16_le or ci8 }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.recording_source(
            ${link}, [${file}, *${more_files}], format=${format} or None,
            variable=${variable} or None, axes=${axes} or None, repeat=${repeat})

documentation: |-
    Plays any recording that gr_multipath estimate reads, as fast as it is taken.

    Outputs:
        ant: complex samples, one stream for each antenna. Times, retunes and gaps are tagged as by a USRP Source.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        File: of all antennas, or else of antenna 0.
        More Files: a list of the other antennas' files, if each has its own.
        Raw Format: of files without metadata, as SigMF names it, such as ci16_le. Empty is cf32_le.
        Variable, Axes: which array of a NumPy or MATLAB file, and its order, such as sample,antenna.
        Repeat: start over at the end.

file_format: 1
