# The basic test cases of RFC 8867, section 5. Each sender's video is held to the RFC's 0.15 to 1.5 Mbps.

- name: rfc8867
  about: The test cases of RFC 8867, 5.1 to 5.8
  include: [rfc8867-5.1, rfc8867-5.2, rfc8867-5.3, rfc8867-5.4, rfc8867-5.5, rfc8867-5.6, rfc8867-5.7, rfc8867-5.8]

- &rfc8867
  name: rfc8867-5.1
  about: One flow on a capacity that varies, with 50 and 100 ms each way
  trace: 1M:40s,2.5M:20s,0.6M:20s,1M
  delay: 50ms
  jitter: 30ms
  queue: 300ms
  audio: on
  max-bitrate: 1.5M
  sender: brisk=brisk:min-bitrate=150k
  # ITU-T G.114's limit. The RFC's paths leave nothing of 150 ms.
  deadline: 400ms
  duration: 100s
  columns: [video_mbps, miss_pct, p50_ms, p95_ms, utilisation_pct, dropped_pct, jain]
  cases:
    - {name: 50 ms}
    - {name: 100 ms, delay: 100ms}

- <<: *rfc8867
  name: rfc8867-5.2
  about: Two flows on a capacity that varies
  trace: 4M:25s,2M:25s,3.5M:25s,1M:25s,2M
  start: [0s, 0s]
  duration: 125s
  cases: []

- <<: *rfc8867
  name: rfc8867-5.3
  about: A flow each way, so that each one's feedback crosses the other's bottleneck
  trace: 2M:20s,1M:20s,0.5M:20s,2M
  return-trace: 2M:35s,0.8M:35s,2M
  start: [0s, 0s]
  reverse: 2
  cases: []

- <<: *rfc8867
  name: rfc8867-5.4
  about: Three flows that start 20 s apart
  trace: 3.5M
  start: [0s, 20s, 40s]
  duration: 120s
  cases: []

- <<: *rfc8867
  name: rfc8867-5.5
  about: Five flows with one-way delays of 10 to 150 ms
  trace: 4M
  start: [0s, 10s, 20s, 30s, 40s]
  flow-delay: [10ms, 25ms, 50ms, 100ms, 150ms]
  duration: 300s
  cases: []

- <<: *rfc8867
  name: rfc8867-5.6
  about: Beside a long TCP flow, with queues of 300 and 1000 ms
  trace: 2M
  bulk: 0s
  duration: 120s
  cases:
    - {name: 300 ms queue}
    - {name: 1000 ms queue, queue: 1s}

- <<: *rfc8867
  name: rfc8867-5.7
  about: Two flows beside ten short TCP flows
  trace: 2M
  start: [0s, 0s]
  short-tcp: 10
  duration: 300s
  cases: []

- <<: *rfc8867
  name: rfc8867-5.8
  about: Three flows, one of which pauses for 20 s
  trace: 3.5M
  start: [0s, 0s, 0s]
  pause: 2:40s:60s
  duration: 120s
  cases: []
