# SPDX-License-Identifier: GPL-3.0-or-later
id: multipath_path_logger
label: Path Logger
category: '[Multipath]'
flags: [python]

parameters:
-   id: file
    label: File
    dtype: file_save
    default: 'paths.jsonl'
-   id: append
    label: Append
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   domain: message
    id: paths

asserts:
- '${ file.lower().endswith((''.jsonl'', ''.ndjson'', ''.csv''))  # File must end in .jsonl or .csv }'

templates:
    imports: from gnuradio import multipath
    make: |-
        multipath.path_logger(${file}, append=${append})

documentation: |-
    Writes each result at once, so that a killed run leaves a readable file.

    Inputs:
        paths (message): from a receiver, an estimator or a tracker.

    Parameters:
        File: .jsonl has a line for each frame, .csv a row for each path. Units are in the names: seconds, hertz and degrees.
        Append: keep what the file holds.

file_format: 1
