# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_radar_adapter
label: Paths to gr-radar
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
    default: 'None'
-   id: round_trip
    label: Round Trip
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   domain: message
    id: paths

outputs:
-   domain: message
    id: targets
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ user is None or multipath.companion.has_user(link, user)  # User must be None, a place in the link from 0, or a name in quotes }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.radar_adapter(${link}, ${user}, round_trip=${round_trip})

documentation: |-
    Turns results into gr-radar's messages.

    Inputs:
        paths (message): from a receiver, an estimator or a tracker.

    Outputs:
        targets (message): a list of [key, vector] with rx_time, range (m), velocity (m/s; only if the link has a carrier frequency), power, phase (rad), azimuth (°) and user.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        User: whose paths; None is everyone's.
        Round Trip: halve range and velocity, as for a radar that hears its own echoes.

file_format: 1
