# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_path_sink
label: QT GUI Path Sink
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: history
    label: History (frames)
    dtype: int
    default: '40'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part
-   id: rate_hz
    label: Drawings per Second
    category: Advanced
    dtype: real
    default: '10'
    hide: part

inputs:
-   domain: message
    id: paths
-   domain: message
    id: status
    optional: true
-   domain: message
    id: truth
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ 1 <= history <= 1000  # History must be from 1 to 1000 frames }'
- '${ 0.1 <= rate_hz <= 100  # Drawings per Second must be from 0.1 to 100 }'

templates:
    imports: from gnuradio import multipath
    make: |-
        <% win = 'self._%s_win' % id %>\
        multipath.path_sink(${link}, history=${history}, rate_hz=${rate_hz}, title=${title})
        ${win} = self.${id}.qwidget()
        ${gui_hint() % win}

documentation: |-
    Shows delay (ns) against Doppler (kHz), arrival against departure angle (°), bearings and a table. Colour and shape show the user, size the power, and bars two standard deviations. Tracks are lines. It draws less often sooner than slow the estimator.

    Inputs:
        paths (message): from a receiver, an estimator or a tracker.
        status (message): from the receiver.
        truth (message): from the emulator; drawn as crosses.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        History (frames): how many stay in sight, fading.
        GUI Hint: row, column, and their spans, as for the other QT GUI blocks.

file_format: 1
