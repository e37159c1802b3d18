# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_path_tracker
label: Path Tracker
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: max_misses
    label: Max Misses
    category: Advanced
    dtype: int
    default: '10'
    hide: part

inputs:
-   domain: message
    id: paths

outputs:
-   domain: message
    id: paths
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ 0 <= max_misses <= 10000  # Max Misses must be from 0 to 10000 }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.path_tracker(${link}, max_misses=${max_misses})

documentation: |-
    Follows paths from frame to frame, through fades, lost frames and jumps of a user's clock.

    Inputs:
        paths (message): from a receiver or an estimator.

    Outputs:
        paths (message): the same, and for each path track_id, smoothed_delay_s, smoothed_doppler_hz, smoothed_aoa_deg, smoothed_aod_deg, relative_delay_s and relative_doppler_hz.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        Max Misses: the frames in a row that may lack a path before its track ends.

file_format: 1
