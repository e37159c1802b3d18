# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pmt
import zmq
from gnuradio import multipath

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")
socket.subscribe(b"")
while True:
    result = pmt.to_python(pmt.deserialize_str(socket.recv()))
    print(multipath.Estimate.from_dict(result), flush=True)
