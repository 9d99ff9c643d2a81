# The evaluation of Karimi et al., "Vidaptive": runs of 120 s, 25 ms each way, no loss.
# The paper's baseline is libwebrtc's GCC. Add it with --sender +chromium, which makes the runs live.

- name: paper
  about: All of the Vidaptive paper's experiments
  include: [paper-cellular, paper-step, paper-ablation, paper-rocc, paper-lambda, paper-tau, paper-interval]

- &cellular
  name: paper-cellular
  about: Vidaptive on each trace of --trace for 120 s (the paper's figures 7 to 9)
  takes-traces: true
  trace: [cellular:1, cellular:2, cellular:3, cellular:4]
  duration: 120s
  sender: Vidaptive=brisk:preset=paper

- name: paper-step
  about: Copa with and without padding on 5, 2 and 5 Mbps, 40 s each (figure 10)
  trace: 5M:40s,2M:40s,5M:40s
  duration: 120s
  sender:
    - &copa Copa=brisk:preset=paper:padding=off:safeguards=off:hindsight=off:resolution=off
    - &padded Copa+padding=brisk:preset=paper:safeguards=off:hindsight=off:resolution=off

- <<: *cellular
  name: paper-ablation
  about: Copa, then padding, then the safeguards, then all of Vidaptive (figure 11)
  sender:
    - *copa
    - *padded
    - Copa+padding+safeguards=brisk:preset=paper:hindsight=off:resolution=off
    - Vidaptive=brisk:preset=paper

- <<: *cellular
  name: paper-rocc
  about: Vidaptive over Copa and over RoCC (figure 13)
  sender:
    - Copa=brisk:preset=paper:cc=copa
    - RoCC=brisk:preset=paper:cc=rocc

- <<: *cellular
  name: paper-lambda
  about: λ, the weight of frame rate against bitrate, from 0.2 to 0.99 (figure 15)
  sender:
    - λ 0.2=brisk:preset=paper:lambda=0.2
    - λ 0.5=brisk:preset=paper:lambda=0.5
    - λ 0.7=brisk:preset=paper:lambda=0.7
    - λ 0.99=brisk:preset=paper:lambda=0.99

- <<: *cellular
  name: paper-tau
  about: τ, the wait that pauses the encoder, from 33 to 1000 ms (figure 16)
  sender:
    - τ 33 ms=brisk:preset=paper:tau=33ms
    - τ 500 ms=brisk:preset=paper:tau=500ms
    - τ 1000 ms=brisk:preset=paper:tau=1000ms

- <<: *cellular
  name: paper-interval
  about: T, the interval of hindsight, from 0.1 to 10 s (figure 17)
  sender:
    - T 0.1 s=brisk:preset=paper:interval=100ms
    - T 1 s=brisk:preset=paper:interval=1s
    - T 10 s=brisk:preset=paper:interval=10s
