# The experiments of the AutoRec and ART papers, and the default policy beside them. See docs/recovery.md.
# The papers' receivers ack each packet, so these report each millisecond. The papers' senders are plain
# transports, so these run on RoCC, which keeps the link full, with no padding, and never drop what waits.

- name: recovery
  about: All of the loss recovery papers' experiments
  include: [autorec-equations, autorec-tolerances, autorec-sweep, autorec-realtime, autorec-burst, autorec-online, art,
    art-learned]

- &testbed
  name: autorec-equations
  about: A fixed number of replicas on a full link, for AutoRec's equations 1 to 3 (its figure 13)
  trace: 12M
  delay: 30ms
  loss: 5%
  fixed-rate: 12M
  receiver: brisk
  feedback-interval: 1ms
  duration: 60s
  columns: [repeat_recovery_ms, deterioration_pct, redundancy_pct, goodput_mbps]
  sender:
    - &arq ARQ=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=0
    - K1=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=1
    - K2=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=2
    - K4=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=4
    - K10=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=10

- <<: *testbed
  name: autorec-tolerances
  about: Each of AutoRec's tolerances alone, on a full link (figures 14 to 16)
  sender:
    - *arq
    - latency-15ms=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=15ms:cost-tolerance=1:goodput-tolerance=1
    - latency-50ms=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=50ms:cost-tolerance=1:goodput-tolerance=1
    - cost-10=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=10%:goodput-tolerance=1
    - cost-30=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=30%:goodput-tolerance=1
    - goodput-10=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=1:goodput-tolerance=10%
    - goodput-20=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=1:goodput-tolerance=20%

- <<: *testbed
  name: autorec-sweep
  about: AutoRec, its online forerunner and ART with 4 Mbps of video, over RTT and loss (figure 18)
  fixed-rate: 4M
  sender:
    - *arq
    - &autorec AutoRec=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec
    - &online Online=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=autorec-online
    - &art ART=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=art
  cases:
    - {name: 20 ms, delay: 10ms}
    - {name: 60 ms}
    - {name: 100 ms, delay: 50ms}
    - {name: 200 ms, delay: 100ms}
    - {name: 60 ms 1%, loss: 1%}
    - {name: 60 ms 10%, loss: 10%}
    - {name: 60 ms 15%, loss: 15%}

- &realtime
  name: autorec-realtime
  about: 4 Mbps at 60 fps, 30 ms RTT and a 100 ms deadline, with AutoRec's three settings and the default (figure 19)
  trace: 12M
  delay: 15ms
  deadline: 100ms
  fixed-rate: 4M
  fps: 60
  receiver: brisk
  duration: 60s
  columns: [miss_pct, frozen_pct, cost_pct, p99_ms]
  sender:
    - ARQ=brisk:padding=off:recovery=replicas:replicas=0
    - AutoRec-LC=brisk:padding=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=5%:goodput-tolerance=5%
    - AutoRec=brisk:padding=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=20%:goodput-tolerance=20%
    - AutoRec-HC=brisk:padding=off:recovery=autorec:latency-tolerance=0s:cost-tolerance=50%:goodput-tolerance=50%
    - auto=brisk:padding=off
  cases:
    - {name: 0.5%, loss: 0.5%}
    - {name: 1%, loss: 1%}
    - {name: 5%, loss: 5%}
    - {name: 10%, loss: 10%}

- <<: *realtime
  name: autorec-burst
  about: The same under Gilbert-Elliott loss, by the loss in its bad state (figure 20)
  cases:
    - {name: 10%, burst: "30ms:20%:80%:1%:10%"}
    - {name: 20%, burst: "30ms:20%:80%:1%:20%"}
    - {name: 40%, burst: "30ms:20%:80%:1%:40%"}
    - {name: 60%, burst: "30ms:20%:80%:1%:60%"}
    - {name: 80%, burst: "30ms:20%:80%:1%:80%"}

- <<: *testbed
  name: autorec-online
  about: The online adapter on a full link of 8 Mbps and 50 ms (its paper's figures 11 and 12)
  trace: 8M
  fixed-rate: 8M
  delay: 25ms
  queue: 500KB
  sender:
    - *arq
    - K2=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=2
    - *online
    - *autorec
  cases:
    - {name: 3%, loss: 3%}
    - {name: 5%}
    - {name: 10%, loss: 10%}
    - {name: 15%, loss: 15%}
    - {name: 5% 100 ms, delay: 50ms}

- <<: *testbed
  name: art
  about: ART against plain resends, OR3, 9+1 FEC and AutoRec on a full link of 30 ms (its figures 19 to 22)
  delay: 15ms
  columns: [max_rounds, multi_round_pct, wait_ms, repeat_recovery_ms, redundancy_pct, cost_pct, goodput_mbps]
  sender:
    - *arq
    - OR3=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=or3
    - FEC=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=replicas:replicas=0:fec=9+1
    - *art
    - *autorec
  cases:
    - {name: 1%, loss: 1%}
    - {name: 4%, loss: 4%}
    - {name: 10%, loss: 10%}

- <<: *testbed
  name: art-learned
  about: ART against its bandits and its DQN, on each trace of --trace (its figure 27, which has Verizon LTE)
  takes-traces: true
  trace: cellular:1
  duration: 120s
  columns: [max_rounds, multi_round_pct, wait_ms, redundancy_pct, copies_per_round, goodput_mbps]
  sender:
    - *art
    - MAB-EG=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=art-mab-eg
    - MAB-UCB=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=art-mab-ucb
    - DQN=brisk:preset=paper:cc=rocc:padding=off:safeguards=off:recovery=art-dqn
    - *arq
  cases:
    - {name: 1%, loss: 1%}
    - {name: 4%, loss: 4%}
    - {name: 7%, loss: 7%}
    - {name: 10%, loss: 10%}
