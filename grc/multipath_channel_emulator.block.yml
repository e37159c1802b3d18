# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_channel_emulator
label: Channel Emulator
category: '[Multipath]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'link'
-   id: source
    label: Paths
    dtype: enum
    default: 'typed'
    options: [typed, file]
    option_labels: [Typed, CSV file]
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: path_user
    label: Path Users
    dtype: raw
    default: '[0, 0, 1, 1]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: gain
    label: Gains
    dtype: raw
    default: '[1, 0.4j, 0.7, -0.3]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: delay_s
    label: Delays (s)
    dtype: raw
    default: '[0.3e-6, 1.2e-6, 0.6e-6, 1.7e-6]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: doppler_hz
    label: Dopplers (Hz)
    dtype: raw
    default: '[4e3, -2e3, -5e3, 1.5e3]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: aoa_deg
    label: Arrival Angles (°)
    dtype: raw
    default: '[20, -35, -10, 50]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: aod_deg
    label: Departure Angles (°)
    dtype: raw
    default: '[-15, 40, 25, -45]'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: sway_deg
    label: Sway (°)
    dtype: real
    default: '0'
    hide: ${ 'part' if source == 'typed' else 'all' }
-   id: noise_power
    label: Noise Power
    dtype: real
    default: '0.01'
-   id: carrier_offset_hz
    label: Carrier Offset (Hz)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: timing_offset_s
    label: Timing Offset (s)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: clock_drift_ppm
    label: Clock Drift (ppm)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: phase_noise_hz
    label: Phase Noise (Hz)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: antenna_gain_db
    label: Antenna Gain (dB)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: antenna_phase_deg
    label: Antenna Phase (°)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: antenna_delay_s
    label: Antenna Delay (s)
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: dc_offset
    label: DC Offset
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: clip_level
    label: Clip Level
    category: Impairments
    dtype: raw
    default: 'None'
    hide: part
-   id: overflow_rate_hz
    label: Overflows per Second
    category: Impairments
    dtype: raw
    default: '0'
    hide: part
-   id: overflow_samples
    label: Samples per Overflow
    category: Impairments
    dtype: raw
    default: '10000'
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    label: tx
    dtype: complex
    multiplicity: ${ multipath.companion.user_antennas(link) }

outputs:
-   domain: stream
    label: ant
    dtype: complex
    multiplicity: ${ multipath.companion.antennas(link) }
-   domain: message
    id: truth
    optional: true

asserts:
- '${ multipath.companion.is_link(link)  # Link must be the ID of a Link block, or a link file in quotes }'
- '${ source == ''typed'' or file  # choose a CSV file of paths }'
- '${ source == ''file'' or len({len(v) for v in (path_user, gain, delay_s, doppler_hz, aoa_deg, aod_deg)}) == 1  # the six lists need an entry for each path }'
- '${ source == ''file'' or multipath.companion.has_user(link, *path_user)  # Path Users must be users of the link }'
- '${ source == ''file'' or min(delay_s, default=0) >= 0  # Delays cannot be negative }'
- '${ 0 <= sway_deg <= 90  # Sway must be from 0 to 90 degrees }'
- '${ noise_power >= 0  # Noise Power cannot be negative }'
- '${ multipath.companion.emulates(link, carrier_offset_hz=carrier_offset_hz)  # Carrier Offset is out of range, or not one for each of the users }'
- '${ multipath.companion.emulates(link, timing_offset_s=timing_offset_s)  # Timing Offset is out of range, or not one for each of the users }'
- '${ multipath.companion.emulates(link, clock_drift_ppm=clock_drift_ppm)  # Clock Drift is out of range, or not one for each of the users }'
- '${ multipath.companion.emulates(link, phase_noise_hz=phase_noise_hz)  # Phase Noise is out of range, or not one for each of the users }'
- '${ multipath.companion.emulates(link, antenna_gain_db=antenna_gain_db)  # Antenna Gain is out of range, or not one for each of the antennas }'
- '${ multipath.companion.emulates(link, antenna_phase_deg=antenna_phase_deg)  # Antenna Phase is out of range, or not one for each of the antennas }'
- '${ multipath.companion.emulates(link, antenna_delay_s=antenna_delay_s)  # Antenna Delay is out of range, or not one for each of the antennas }'
- '${ multipath.companion.emulates(link, dc_offset=dc_offset)  # DC Offset is out of range, or not one for each of the antennas }'
- '${ multipath.companion.emulates(link, clip_level=clip_level)  # Clip Level is out of range }'
- '${ multipath.companion.emulates(link, overflow_rate_hz=overflow_rate_hz)  # Overflows per Second is out of range }'
- '${ multipath.companion.emulates(link, overflow_samples=overflow_samples)  # Samples per Overflow is out of range }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.channel_emulator(
            ${link},
        % if source == 'file':
            ${file},
        % else:
            multipath.swaying(multipath.make_scene(
                ${link}, ${path_user}, gain=${gain}, delay_s=${delay_s},
                doppler_hz=${doppler_hz}, aoa_deg=${aoa_deg}, aod_deg=${aod_deg}), ${sway_deg}),
        % endif
            noise_power=${noise_power},
            carrier_offset_hz=${carrier_offset_hz},
            timing_offset_s=${timing_offset_s},
            clock_drift_ppm=${clock_drift_ppm},
            phase_noise_hz=${phase_noise_hz},
            antenna_gain_db=${antenna_gain_db},
            antenna_phase_deg=${antenna_phase_deg},
            antenna_delay_s=${antenna_delay_s},
            dc_offset=${dc_offset},
            clip_level=${clip_level},
            overflow_rate_hz=${overflow_rate_hz},
            overflow_samples=${overflow_samples},
            seed=${seed})
    callbacks:
    - 'set(**{''paths'': ${file if source == ''file'' else ''multipath.swaying(multipath.make_scene({}, {}, **dict(zip(("gain", "delay_s", "doppler_hz", "aoa_deg", "aod_deg"), ({}, {}, {}, {}, {})))), {})''.format(link, path_user, gain, delay_s, doppler_hz, aoa_deg, aod_deg, sway_deg)}})'
    - 'set(**{''noise_power'': ${noise_power}})'
    - 'set(**{''carrier_offset_hz'': ${carrier_offset_hz}})'
    - 'set(**{''timing_offset_s'': ${timing_offset_s}})'
    - 'set(**{''clock_drift_ppm'': ${clock_drift_ppm}})'
    - 'set(**{''phase_noise_hz'': ${phase_noise_hz}})'
    - 'set(**{''antenna_gain_db'': ${antenna_gain_db}})'
    - 'set(**{''antenna_phase_deg'': ${antenna_phase_deg}})'
    - 'set(**{''antenna_delay_s'': ${antenna_delay_s}})'
    - 'set(**{''dc_offset'': ${dc_offset}})'
    - 'set(**{''clip_level'': ${clip_level}})'
    - 'set(**{''overflow_rate_hz'': ${overflow_rate_hz}})'
    - 'set(**{''overflow_samples'': ${overflow_samples}})'

documentation: |-
    Stands in for the air and the receiving radio. Every parameter but the seed may change while running, from the next frame on.

    Inputs:
        tx: every user's streams in the link's order, as Pilot Source sends them.

    Outputs:
        ant: complex samples, one stream for each receive antenna, tagged as by a USRP Source.
        truth (message): each frame's true paths, in the form of a result.

    Parameters:
        Link: the ID of a Link block, or a link file's name in quotes.
        Paths: typed as lists with an entry for each path, or a CSV file with the columns frame, user, gain_re, gain_im, delay_s, doppler_hz, aoa_deg and aod_deg.
        Path Users: whose path each is, by its place in the link.
        Sway (°): moves the users to and fro by this angle, once in 200 frames.
        Noise Power: per sample.
        Carrier Offset (Hz), Timing Offset (s), Clock Drift (ppm), Phase Noise (Hz of linewidth): one value, or a list with one for each user.
        Antenna Gain (dB), Phase (°), Delay (s), DC Offset: one value, or a list with one for each antenna.
        Clip Level: the largest size of I and of Q; None is no limit.
        Overflows per Second, Samples per Overflow: runs of samples that are lost at random.

file_format: 1
