# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_link
label: Link
category: '[Multipath]'
flags: [show_id, python]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: 'fields'
    options: [fields, file]
    option_labels: [Fields, Link file]
    hide: part
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1e6'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: fft_len
    label: FFT Length
    dtype: int
    default: '64'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: cp_len
    label: Prefix Length
    dtype: int
    default: '16'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: subcarriers
    label: Subcarriers
    dtype: raw
    default: '[[-26, -1], [1, 26]]'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: symbols
    label: Symbols
    dtype: int
    default: '14'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: period
    label: Period (samples)
    dtype: raw
    default: '50000'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: antennas
    label: Receive Antennas
    dtype: int
    default: '4'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: users
    label: User Names
    dtype: raw
    default: '[''ue0'', ''ue1'']'
    hide: ${ 'none' if source == 'fields' else 'all' }
-   id: user_antennas
    label: Antennas per User
    dtype: raw
    default: '2'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: pilots
    label: Pilots
    dtype: raw
    default: 'None'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: carrier_frequency
    label: Carrier Frequency (Hz)
    category: Advanced
    dtype: raw
    default: 'None'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: spacing
    label: Receive Spacing (λ)
    category: Advanced
    dtype: real
    default: '0.5'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: user_spacing
    label: User Spacing (λ)
    category: Advanced
    dtype: raw
    default: '0.5'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: channel_order
    label: Channel Order
    category: Advanced
    dtype: raw
    default: 'None'
    hide: ${ 'part' if source == 'fields' else 'all' }
-   id: calibration
    label: Calibration File
    category: Advanced
    dtype: file_open
    default: ''
    hide: ${ 'part' if source == 'fields' else 'all' }

value: ${ multipath.Link.load(file) if source == 'file' else multipath.Link.from_fields(sample_rate=sample_rate, fft_len=fft_len, cp_len=cp_len, subcarriers=subcarriers, symbols=symbols, period=period, antennas=antennas, users=users, user_antennas=user_antennas, pilots=pilots, carrier_frequency=carrier_frequency, spacing=spacing, user_spacing=user_spacing, channel_order=channel_order, calibration=calibration or None) }

templates:
    imports: from gnuradio import multipath
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = multipath.Link.load(${file})
        % else:
        self.${id} = ${id} = multipath.Link.from_fields(
            sample_rate=${sample_rate},
            fft_len=${fft_len},
            cp_len=${cp_len},
            subcarriers=${subcarriers},
            symbols=${symbols},
            period=${period},
            antennas=${antennas},
            users=${users},
            user_antennas=${user_antennas},
            pilots=${pilots},
            carrier_frequency=${carrier_frequency},
            spacing=${spacing},
            user_spacing=${user_spacing},
            channel_order=${channel_order},
            calibration=${calibration} or None,
        )
        % endif

documentation: |-
    What is on the air. Give this block's ID to the other Multipath blocks as their Link; their ports then follow it.

    Parameters:
        Source: the fields below, or a link file, which the gr_multipath command takes too.
        Sample Rate: in samples per second.
        FFT Length, Prefix Length: in samples.
        Subcarriers: signed numbers and [first, last] ranges; 0 is DC.
        Symbols: in a frame.
        Period (samples): from frame to frame; None if frames come at any time.
        User Names: a list.
        Antennas per User, User Spacing, Pilots: one value for all, or a list with one for each user.
        Pilots: None is QPSK with seeds 1, 2 and so on. Or a .npy file in quotes, dict(kind='qpsk', seed=7), dict(kind='zadoff_chu', root=5, comb=2, comb_offset=0, cyclic_shift=0) or dict(kind='wifi_ltf').
        Spacing (λ): between neighbouring antennas, in wavelengths.
        Channel Order: the input that each antenna is wired to.
        Calibration File: from gr_multipath calibrate, or from the receiver's calibrate port.

file_format: 1
