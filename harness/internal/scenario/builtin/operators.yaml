# Rates, buckets and round trips are those that Zhu et al. measured for R-TCP.

- name: operators
  about: The token buckets of three mobile operators, on a 20 Mbps link
  trace: 20M
  cases:
    - {name: 2.07 Mbps 733 KB, policer: "2.07M:733KB", delay: 18ms}
    - {name: 1.3 Mbps 385 KB, policer: "1.3M:385KB", delay: 9ms}
    - {name: 1.04 Mbps 223 KB, policer: "1.04M:223KB", delay: 10.5ms}
