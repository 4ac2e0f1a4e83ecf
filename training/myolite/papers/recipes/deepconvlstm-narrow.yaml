# DeepConvLSTM with fewer filters and units, so that it fits a board even with 12 channels at 2 kHz.
extends: deepconvlstm

published: {epochs: 30}
board: nano33ble

network:
  layers:
    - {kind: conv, filters: 8, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 8, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 8, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: conv, filters: 8, kernel: 5, across: 1, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
    - {kind: lstm, filters: 32, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
    - {kind: lstm, filters: 32, initializer: orthogonal}
    - {kind: dropout, rate: 0.5}
