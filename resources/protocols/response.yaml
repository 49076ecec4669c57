# The paper's protocol for the linear response: ten steps up and ten steps down.
#
# `donor` and `acceptor` take that many images, each `every_s` after the event before it.
# `stimulus` switches the valves at once: to c0, c_plus, c_minus or saturating.
# `include` stands for the steps of a file in parts/.
- include: minimum_activity
- repeat: 10
  steps:
    - {acceptor: 3, every_s: 0.5}
    - {donor: 10, every_s: 0.75}
    - {stimulus: c_plus}
    - {donor: 40, every_s: 0.75}
    - {acceptor: 3, every_s: 0.5}
    - {stimulus: c0}
    - {wait_s: 65}
    - {acceptor: 3, every_s: 0.5}
    - {donor: 10, every_s: 0.75}
    - {stimulus: c_minus}
    - {donor: 40, every_s: 0.75}
    - {acceptor: 3, every_s: 0.5}
    - {stimulus: c0}
    - {wait_s: 65}
- include: maximum_activity
