# DeepConvLSTM, as Dellagostin proposed it for NinaPro. See docs/papers.md.
extends: plain

published:
  system: deepconvlstm
  epochs: 15          # the proposal gives no number

board: null           # quantize reports each board's budget, and enforces none
split: {by: trial, test: 0.25, validation: 0.1}
window: {ms: 200, hop_ms: 100}
training: {optimizer: rmsprop, learning_rate: 0.001, batch_size: 100}

network:
  layers:
    - {kind: conv, filters: 64, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 64, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 64, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 64, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
    - {kind: lstm, filters: 128, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
    - {kind: lstm, filters: 128, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
