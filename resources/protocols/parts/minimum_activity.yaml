# The start of a recording: a short saturating stimulus gives FRET_min.
- {acceptor: 3, every_s: 0.5}
- {donor: 10, every_s: 0.5}
- {stimulus: saturating}
- {donor: 20, every_s: 0.5}
- {acceptor: 3, every_s: 0.5}
- {stimulus: c0}
- {acceptor: 3, every_s: 0.5}
- {wait_s: 120}
