# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_receiver
label: Multipath Receiver
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: false_alarm
    label: False-Alarm Rate
    dtype: real
    default: '1e-3'
-   id: max_paths
    label: Max Paths per User
    dtype: int
    default: '16'
-   id: live
    label: Live
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: method
    label: Method
    category: Advanced
    dtype: enum
    default: '''joint'''
    options: ["'joint'", "'aecd'"]
    option_labels: [Joint, AECD (the paper)]
    hide: part
-   id: ici
    label: Model ICI
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: noise_power
    label: Noise Power
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part
-   id: max_doppler_hz
    label: Max Doppler (Hz)
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part
-   id: workers
    label: Worker Threads
    category: Advanced
    dtype: int
    default: '1'
    hide: part
-   id: warm_start
    label: Warm Start
    category: Advanced
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: aecd_options
    label: AECD Constants
    category: Advanced
    dtype: raw
    default: '{}'
    hide: ${ 'part' if 'aecd' in method else 'all' }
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
    id: calibrate
    optional: true
-   domain: message
    id: command
    optional: true

outputs:
-   domain: message
    id: paths
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ 0 < false_alarm < 1  # False-Alarm Rate is a chance, above 0 and below 1 }'
- '${ 1 <= max_paths <= 256  # Max Paths must be from 1 to 256 }'
- '${ noise_power is None or noise_power >= 0  # Noise Power must be None, or 0 or more }'
- '${ max_doppler_hz is None or max_doppler_hz >= 0  # Max Doppler must be None, or 0 or more }'
- '${ 1 <= workers <= 256  # Worker Threads must be from 1 to 256 }'
- '${ not warm_start or "aecd" not in method  # Warm Start needs the Joint method }'
- '${ multipath.companion.are_aecd_options(aecd_options)  # AECD Constants must be like dict(momentum=0.2); see docs/method.md }'
- '${ 0 <= settling_s <= 60  # Settling Time must be from 0 to 60 seconds }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.receiver(
            ${link}, method=${method}, ici=${ici}, noise_power=${noise_power},
            false_alarm=${false_alarm}, max_paths=${max_paths}, max_doppler_hz=${max_doppler_hz},
            live=${live}, workers=${workers}, warm_start=${warm_start}, settling_s=${settling_s},
        % if 'aecd' in str(method):
            **${aecd_options},
        % endif
        )
    callbacks:
    - 'set_false_alarm(${false_alarm})'
    - 'set_max_paths(${max_paths})'

documentation: |-
    Finds the frames in an array's samples, and reports each user's paths. It joins Pilot Aligner, Grid Assembler and Path Estimator.

    Inputs:
        ant: complex samples, one stream for each antenna.
        calibrate (message): has the next frames used as a calibration reference. A dictionary may give aoa_deg (0), user (the first), frames (10) and file (.npz).
        command (message): a copy of the radio's commands, since a retune by message sets no tag.

    Outputs:
        paths (message): a dictionary for each frame, with frame, start_sample, rx_time, noise_power, explained, calibration and users. Each user has vectors of gain, delay_s, doppler_hz, aoa_deg and aod_deg, with their standard deviations.
        status (message): lock, and counts of frames, skips, losses, gaps and clipping.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        False-Alarm Rate: the chance that a frame gets a path that is not there. May change while running.
        Max Paths per User: may change while running.
        Live: Yes for a radio: frames are skipped and counted sooner than stall it. No for a file: nothing is skipped.
        Method: Joint, or the algorithm of Pinto and Juntti with its constants, such as dict(cycles=2).
        Model ICI: Yes for real samples, in which Doppler leaks power between subcarriers.
        Noise Power: per sample; None estimates it in each frame.
        Max Doppler (Hz): the largest Doppler plus carrier offset. None is half the symbol rate; 0 holds Doppler at zero.
        Worker Threads: estimate this many frames at once; results keep their order.
        Warm Start: start each frame from the paths of the one before. Quicker where paths move slowly; a faint new path may take up to 10 frames to appear. Uses one worker.
        Settling Time (s): what is discarded after a retune.

file_format: 1
