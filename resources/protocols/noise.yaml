# The paper's protocol for fluctuations: 1200 images in a constant background.
# response.yaml explains the format.
- include: minimum_activity
- repeat: 12
  steps:
    - {acceptor: 3, every_s: 0.5}
    - {donor: 100, every_s: 1.0}
- include: maximum_activity
