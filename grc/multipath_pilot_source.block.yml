# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_pilot_source
label: Pilot Source
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: user
    label: User
    dtype: raw
    default: '0'
-   id: peak
    label: Peak Amplitude
    dtype: raw
    default: '0.7'
-   id: bursts
    label: Timed Bursts
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: start_time
    label: Start Time (s)
    dtype: raw
    default: '1.0'
    hide: ${ 'none' if bursts else 'all' }
-   id: period
    label: Period (samples)
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part
-   id: frames
    label: Frames
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part

outputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.user_antennas(link, user) }

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ multipath.companion.has_user(link, user)  # User must be a place in the link from 0, or a user name in quotes }'
- '${ peak is None or 0 < peak <= 1  # Peak Amplitude must be above 0 and at most 1, or None }'
- '${ multipath.companion.has_period(link, period, bursts)  # a period must be a frame or longer, and Timed Bursts need one }'
- '${ frames is None or frames >= 0  # Frames must be None, or 0 or more }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.pilot_source(
            ${link}, ${user}, peak=${peak}, period=${period}, frames=${frames},
            bursts=${bursts}, start_time=${start_time})

documentation: |-
    Sends one user's pilots as OFDM frames.

    Outputs:
        ant: complex samples, one stream for each of the user's antennas. Each frame is tagged with frame and pilot_scale.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        User: its place in the link from 0, or its name in quotes.
        Peak Amplitude: of the largest sample; a radio clips at 1. None sends the pilots unscaled.
        Timed Bursts: leave out the gaps, and tag each frame with tx_sob, tx_time and tx_eob for the USRP Sink.
        Start Time (s): the radio's time for the first burst.
        Period (samples): from frame to frame. None is the link's, or else no gap.
        Frames: how many to send; None is without end.

file_format: 1
