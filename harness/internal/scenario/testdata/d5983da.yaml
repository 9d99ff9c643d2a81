# Every key of release d5983da. Do not edit: files like this one must keep working.
- &base
  name: every-key
  about: All settings at once
  takes-traces: true
  trace: ["4M:2s,2M", "cellular:3"]
  offset: 1s
  delay: 20ms
  delay-change: 2s:30ms
  jitter: 2ms
  queue: 200ms
  loss: 1%
  loss-change: [1s:2%, 3s:0]
  burst: "30ms:5%:80%:0%:40%"
  reorder: 1%
  duplicate: 0.005
  feedback-loss: 2%
  outage: 3s:3.1s
  feedback-outage: 2s:2.1s
  policer: 3M:200KB:3s
  bulk: 2s:3s
  sender: [brisk, copa=brisk:cc=copa]
  flows: 2
  stagger: 500ms
  encoder: model
  fps: 25
  receiver: pion
  feedback-interval: 40ms
  fec: on
  duration: 4s
  deadline: 200ms
  window: 2s:4s
  repeat: 2
  seed: 7

- <<: *base
  name: with-cases
  cases:
    - {name: fixed, fixed-rate: 500k, trace: 2M}

- name: set
  include: [with-cases, steady]
  duration: 5s
