"""Cameras, microphones, keypads and sockets. They stamp what arrives on `time.perf_counter` and hand it over."""
