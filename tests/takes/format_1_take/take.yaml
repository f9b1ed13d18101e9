{format: 1, recorded: '2026-12-20T01:41:04+00:00', start: 0, latency_ms: 40.0, simulated: true}
