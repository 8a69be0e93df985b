"""The running gateway. `Engine` decides, with time passed in; `Gateway` wires it to threads and sockets."""
