# Reddy 2021, on a quick schedule; reddy2021-full has the paper's. See docs/papers.md.
extends: plain

published:
  system: reddy2021
  epochs: 100
  prune_epochs: 100
  # Leave out each gesture's start, until a 40 ms mean passes this many times the quiet level.
  # 0 is off. A trial always keeps one window, so on 5 s trials lower window.ms too.
  activity_threshold: 0

data: {channels: [1]}
split: {by: trial, test: 0.4, validation: 0.25}   # 45, 15 and 40 in a hundred
window: {ms: auto, hop_ms: 128}                   # 2,496 samples

network:
  layers:
    - {kind: conv, filters: 2, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: conv, filters: 4, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: conv, filters: 8, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: conv, filters: 16, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: conv, filters: 32, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: conv, filters: 64, padding: same}
    - {kind: max_pool, kernel: 2, stride: 2, padding: same}
    - {kind: dense, filters: 156}
    - {kind: dropout, rate: 0.2}
    - {kind: dense, filters: 18}
    - {kind: dropout, rate: 0.2}

training: {batch_size: 100, learning_rate: 0.001}
prune: {kind: magnitude, amount: 0.8, learning_rate: 0.001}
decision: {gate_ms: 40}
