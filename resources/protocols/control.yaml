# A short protocol for donor-only and acceptor-only cells. It is ours, not the paper's.
# response.yaml explains the format.
- repeat: 3
  steps:
    - {acceptor: 3, every_s: 0.5}
    - {donor: 20, every_s: 0.5}
- {acceptor: 3, every_s: 0.5}
